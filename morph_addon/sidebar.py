"""The HeadMorph tab of the 3D viewport's sidebar."""

import textwrap
from typing import Literal

import bpy

from .heads import chosen_head

_PIXELS_PER_LETTER = 6.6


class SidebarPanel(bpy.types.Panel):
    bl_space_type = "VIEW_3D"
    bl_region_type = "UI"
    bl_category = "HeadMorph"


class HEADMORPH_PT_head(SidebarPanel):
    bl_label = "Head"

    def draw(self, context: bpy.types.Context) -> None:
        head = chosen_head(context)
        row = self.layout.row()
        row.label(text=head.name if head else "None selected", icon="USER", translate=False)
        row.operator("headmorph.add_head", text="Add Head", icon="ADD")


def draw_paragraph(
    layout: bpy.types.UILayout,
    context: bpy.types.Context,
    text: str,
    icon: Literal["INFO", "ERROR"],
) -> None:
    """A label cannot wrap by itself, so a long one would lose its middle."""
    width = context.region.width / context.preferences.system.ui_scale - 85
    column = layout.column(align=True)
    column.scale_y = 0.8
    for index, line in enumerate(textwrap.wrap(text, max(int(width / _PIXELS_PER_LETTER), 12))):
        column.label(text=line, icon="BLANK1" if index else icon, translate=False)


CLASSES = (HEADMORPH_PT_head,)
