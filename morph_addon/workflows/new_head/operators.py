"""Add Head with its menu item, and Restore Life Size."""

from typing import Any, cast

import bpy
from bpy.props import BoolProperty, StringProperty
from mathutils import Vector

from ...blender.access import OperatorResult, mesh_of
from ...blender.objects import is_mesh, make_active, obstacle_to_editing
from ...head.identity import chosen_head
from ...head.size import restore_size
from ...ui.operating import HeadOperator, ReportingOperator
from ...ui.viewport import frame_selected

_PRIMITIVE_VERTICES = 1000  # a mesh with more may be a scan, which the head is meant to lie in
_ROOM = 9.0  # times the head's size, or 2.5 m: anything larger is the scene around it


class HEADMORPH_OT_add_head(ReportingOperator):
    """Add an average head at the 3D cursor, life size, with eyes, teeth and UVs"""

    bl_idname = "headmorph.add_head"
    bl_label = "Add Head"

    expressions: BoolProperty(
        name="Expressions",
        description="Include the 52 ARKit expressions as shape keys. Blender pauses for a second",
    )
    model: StringProperty(
        name="Model", description="A model file. If empty, the starter head", subtype="FILE_PATH"
    )

    @classmethod
    def obstacle(cls, context: bpy.types.Context) -> str | None:
        return obstacle_to_editing(context, None)

    def run(self, context: bpy.types.Context) -> None:
        from ...head.construction import create_head

        head = create_head(context, model_path=self.model, expressions=self.expressions)
        _stand_clear(context, head)
        make_active(context, head)
        if self.options.is_invoke and context.area and context.area.type == "VIEW_3D":
            frame_selected(context)

    def invoke(self, context: bpy.types.Context, _event: bpy.types.Event) -> OperatorResult:
        return self.execute(context)


class HEADMORPH_OT_restore_size(HeadOperator):
    """Make the head life size in the scene again, and its measurements true"""

    bl_idname = "headmorph.restore_size"
    bl_label = "Restore Life Size"

    def run(self, context: bpy.types.Context) -> None:
        restore_size(context, chosen_head(context))


def _stand_clear(context: bpy.types.Context, head: Any) -> None:
    """On top of a primitive that would hide it, such as a new scene's cube."""
    context.view_layer.update()
    corners = [head.matrix_world @ Vector(corner) for corner in head.bound_box]
    for other in cast(Any, context.view_layer.objects):
        is_plain = is_mesh(other) and len(mesh_of(other).vertices) <= _PRIMITIVE_VERTICES
        if (
            not is_plain
            or not other.visible_get()
            or max(other.dimensions) > _ROOM * max(head.dimensions)
        ):
            continue
        inward = other.matrix_world.inverted_safe()
        hits = [(place := inward @ c, other.closest_point_on_mesh(place)) for c in corners]
        if all(
            found and (near - place).dot(normal) > 0.0 for place, (found, near, normal, _) in hits
        ):
            top = max((other.matrix_world @ Vector(corner)).z for corner in other.bound_box)
            head.location.z += top - min(corner.z for corner in corners)
            return


def draw_menu_item(menu: bpy.types.Menu, _context: bpy.types.Context) -> None:
    menu.layout.operator(HEADMORPH_OT_add_head.bl_idname, text="Head", icon="USER")


CLASSES = (HEADMORPH_OT_add_head, HEADMORPH_OT_restore_size)
