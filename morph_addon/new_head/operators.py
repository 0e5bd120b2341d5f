"""The operator that adds a head, and its menu item."""

import bpy
from bpy.props import BoolProperty

from ..access import OperatorResult
from ..heads import make_active, obstacle_to_editing


class HEADMORPH_OT_add_head(bpy.types.Operator):
    """Add an average head at the 3D cursor, life size, with eyes, teeth and UVs"""

    bl_idname = "headmorph.add_head"
    bl_label = "Add Head"
    bl_options = {"REGISTER", "UNDO"}

    expressions: BoolProperty(
        name="Expressions", description="Include the 52 ARKit expressions as shape keys"
    )

    @classmethod
    def poll(cls, context: bpy.types.Context) -> bool:
        obstacle = obstacle_to_editing(context, None)
        if obstacle:
            cls.poll_message_set(obstacle)
        return obstacle is None

    def execute(self, context: bpy.types.Context) -> OperatorResult:
        from .construction import create_head

        make_active(context, create_head(context, expressions=self.expressions))
        return {"FINISHED"}


def draw_menu_item(menu: bpy.types.Menu, _context: bpy.types.Context) -> None:
    menu.layout.operator(HEADMORPH_OT_add_head.bl_idname, text="Head", icon="USER")


CLASSES = (HEADMORPH_OT_add_head,)
