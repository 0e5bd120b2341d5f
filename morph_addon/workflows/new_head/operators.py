"""Add Head with its menu item, and Restore Life Size."""


import bpy
from bpy.props import BoolProperty, StringProperty

from ...blender.access import OperatorResult
from ...blender.objects import make_active, obstacle_to_editing
from ...blender.placing import stand_clear
from ...head.identity import chosen_head
from ...head.size import restore_size
from ...ui.operating import HeadOperator, ReportingOperator
from ...ui.viewport import frame_selected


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
        stand_clear(context, head)
        make_active(context, head)
        if self.options.is_invoke:
            frame_selected(context)

    def invoke(self, context: bpy.types.Context, _event: bpy.types.Event) -> OperatorResult:
        return self.execute(context)


class HEADMORPH_OT_restore_size(HeadOperator):
    """Make the head life size in the scene again, and its measurements true"""

    bl_idname = "headmorph.restore_size"
    bl_label = "Restore Life Size"

    def run(self, context: bpy.types.Context) -> None:
        restore_size(context, chosen_head(context))


def draw_menu_item(menu: bpy.types.Menu, _context: bpy.types.Context) -> None:
    menu.layout.operator(HEADMORPH_OT_add_head.bl_idname, text="Head", icon="USER")


CLASSES = (HEADMORPH_OT_add_head, HEADMORPH_OT_restore_size)
