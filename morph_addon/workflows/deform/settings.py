"""What an object stores of its binding, and how a control mesh is fitted."""

import bpy
from bpy.props import BoolProperty, EnumProperty, PointerProperty, StringProperty

from ...ui.operating import stiffness_property


def _limit_changed(settings: bpy.types.PropertyGroup, _context: bpy.types.Context) -> None:
    from ...head.controls.links import is_bound
    from .watching import catch_up

    if is_bound(settings.id_data):
        catch_up(settings.id_data, new_limits=True)


class DeformSettings(bpy.types.PropertyGroup):
    controls: PointerProperty(
        name="Controls",
        description="The mesh whose vertices deform this one",
        type=bpy.types.Object,
        poll=lambda settings, obj: obj.type == "MESH" and obj.data != settings.id_data.data,
    )
    vertex_group: StringProperty(
        name="Vertex Group", description="Limits the effect by its weights", update=_limit_changed
    )
    problem: StringProperty(name="Problem", description="Why the mesh does not follow, if so")


class TemplateChoices:
    """Shared by the panel and the operator, whose arguments override the panel's."""

    method: EnumProperty(
        name="Method",
        description="How to fit",
        items=[
            ("DFFD", "DFFD", "Move its controls. Suits noisy data and pins, and stays editable", 0),
            ("WRAP", "Wrap", "Move every vertex onto the scan", 1),
        ],
        options={"SKIP_SAVE"},
    )
    align: BoolProperty(
        name="Align First",
        description="Turn, move and scale the mesh onto the scan before deforming it",
        default=True,
        options={"SKIP_SAVE"},
    )
    stiffness: stiffness_property()


class TemplateSettings(TemplateChoices, bpy.types.PropertyGroup):
    pass


CLASSES = (DeformSettings, TemplateSettings)
