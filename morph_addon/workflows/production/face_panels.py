"""The Face panel, with a panel of sliders for each region."""

from typing import Any, cast

import bpy

from ...blender.access import mesh_of
from ...head.identity import chosen_head
from ...head.properties import head_properties
from ...ui.sidebar import SidebarPanel
from .face_operators import EMOTION_ITEMS
from .face_settings import REGIONS, Control
from .posing import keys_named


class HEADMORPH_PT_face(SidebarPanel):
    bl_label = "Face"
    bl_parent_id = "HEADMORPH_PT_production"
    bl_options = {"DEFAULT_CLOSED"}

    @classmethod
    def poll(cls, context: bpy.types.Context) -> bool:
        head = chosen_head(context)
        return head is not None and mesh_of(head).shape_keys is not None

    def draw(self, context: bpy.types.Context) -> None:
        head, layout = chosen_head(context), self.layout
        row = layout.row(align=True)
        row.scale_y = 1.2
        row.operator("headmorph.neutral", icon="LOOP_BACK")
        row.operator("headmorph.key_face", icon="KEY_HLT")
        grid = layout.grid_flow(row_major=True, columns=3, even_columns=True, align=True)
        for name, label, _ in EMOTION_ITEMS:
            cast(Any, grid.operator("headmorph.set_emotion", text=label)).emotion = name
        if not any(
            key.name.startswith("corrective_") for key in mesh_of(head).shape_keys.key_blocks
        ):
            layout.operator("headmorph.add_correctives", icon="DRIVER")
        layout.prop(head_properties(head).face, "linked")


class RegionPanel(SidebarPanel):
    bl_parent_id = "HEADMORPH_PT_face"
    bl_options = {"DEFAULT_CLOSED"}

    def draw(self, context: bpy.types.Context) -> None:
        head, column = chosen_head(context), self.layout.column(align=True)
        controls = [own for own in REGIONS[self.bl_label] if keys_named(head, own.keys)]
        for control in controls:
            _draw_control(column, head, control)
        if not controls:
            wanted = "visemes" if self.bl_label == "Visemes" else "expressions"
            column.operator(f"headmorph.add_{wanted}", icon="SHAPEKEY_DATA")


def _draw_control(column: bpy.types.UILayout, head: bpy.types.Object, control: Control) -> None:
    keys, sliders = keys_named(head, control.keys), head_properties(head).face
    if len(keys) > 1 and sliders.linked:
        _draw_slider(column, sliders, control.name, control.label, keys)
        return
    for key in keys:
        side = (" L", " R")[control.keys.index(key.name)] if len(control.keys) > 1 else ""
        _draw_slider(column, key, "value", control.label + side, [key])


def _draw_slider(
    column: bpy.types.UILayout, owner: Any, name: str, label: str, keys: list[Any]
) -> None:
    row = column.row(align=True)
    row.prop(owner, name, text=label, slider=True)
    button: Any = row.operator("headmorph.key_face", text="", icon="KEYFRAME")
    button.names = ",".join(key.name for key in keys)


CLASSES = (
    HEADMORPH_PT_face,
    *(
        type(f"HEADMORPH_PT_face_{label.split()[0].lower()}", (RegionPanel,), {"bl_label": label})
        for label in REGIONS
    ),
)
