"""The operator that adds a head, and its menu item."""

import bpy
from bpy.props import BoolProperty, StringProperty

from ...blender.objects import make_active, obstacle_to_editing
from ...ui.operating import ReportingOperator


class HEADMORPH_OT_add_head(ReportingOperator):
    """Add an average head at the 3D cursor, life size, with eyes, teeth and UVs"""

    bl_idname = "headmorph.add_head"
    bl_label = "Add Head"

    expressions: BoolProperty(
        name="Expressions", description="Include the 52 ARKit expressions as shape keys"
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
        make_active(context, head)


def draw_menu_item(menu: bpy.types.Menu, _context: bpy.types.Context) -> None:
    menu.layout.operator(HEADMORPH_OT_add_head.bl_idname, text="Head", icon="USER")


CLASSES = (HEADMORPH_OT_add_head,)
