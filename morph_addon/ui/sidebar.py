"""The HeadMorph tab of the 3D viewport's sidebar."""

import textwrap
from pathlib import PureWindowsPath
from typing import Any, Literal, cast

import bpy

from ..head.identity import MODEL_PATH_KEY, PACKED_MODEL_KEY, chosen_head
from ..head.size import odd_size
from . import warming
from .operating import draw_job_button, draw_progress

_WAY_IN_HEIGHT = 1.3  # in rows
_PIXELS_PER_LETTER = 6.6  # on average, in Blender's font at a scale of 1


class SidebarPanel(bpy.types.Panel):
    bl_space_type = "VIEW_3D"
    bl_region_type = "UI"
    bl_category = "HeadMorph"


class HEADMORPH_PT_head(SidebarPanel):
    """The three ways to a head, and then what is amiss with the selected one."""

    bl_label = "Start"

    def draw(self, context: bpy.types.Context) -> None:
        warming.start()
        head, column = chosen_head(context), self.layout.column(align=True)
        if not draw_progress(column, "headmorph.stand_scan", _WAY_IN_HEIGHT):
            row = column.split(factor=0.68, align=True)
            row.scale_y = _WAY_IN_HEIGHT
            row.operator("headmorph.import_scan", text="Import a Scan", icon="IMPORT")
            row.operator("headmorph.add_demo_scan", text="Demo")
        photos = "headmorph.head_from_photos"
        draw_job_button(column, photos, "Head from Photos", "IMAGE_DATA", _WAY_IN_HEIGHT)
        row = column.row()
        row.scale_y = _WAY_IN_HEIGHT
        row.operator("headmorph.add_head", text="Head from Sliders", icon="USER")
        if head is not None and (problem := _topology_problem(head)):
            draw_paragraph(self.layout, context, problem, "ERROR")
            draw_job_button(self.layout, "headmorph.adopt", "Adopt", "MESH_MONKEY", 1.0)
        if head is not None and (times := odd_size(context, head)):
            said = f"Its scale has changed, and it measures {times:.3g} times life size."
            draw_paragraph(self.layout, context, said, "ERROR")
            self.layout.operator("headmorph.restore_size", icon="FULLSCREEN_ENTER")
        if head is not None and MODEL_PATH_KEY in cast(Any, head.data):
            _draw_model_file(self.layout, context, head)


class HEADMORPH_PT_more(SidebarPanel):
    bl_label = "More Tools"
    bl_options = {"DEFAULT_CLOSED"}
    bl_order = 1  # after all the others

    def draw(self, _context: bpy.types.Context) -> None:
        """It only holds other panels."""


class ToolPanel(SidebarPanel):
    """A panel that few heads need."""

    bl_parent_id = "HEADMORPH_PT_more"
    bl_options = {"DEFAULT_CLOSED"}


def _topology_problem(head: bpy.types.Object) -> str:
    from ..head.shape.models import topology_problem

    return topology_problem(head)


def _draw_model_file(layout: bpy.types.UILayout, context: bpy.types.Context, head: Any) -> None:
    from ...core import HeadMorphError
    from ..head.shape.models import model_source

    try:
        model_source(head)
    except HeadMorphError as error:
        draw_paragraph(layout, context, str(error), "ERROR")
    row, is_packed = layout.row(align=True), bool(head.data.get(PACKED_MODEL_KEY))
    name = PureWindowsPath(head.data[MODEL_PATH_KEY]).name
    row.label(text=name, icon="PACKAGE" if is_packed else "FILE", translate=False)
    row.operator("headmorph.relink_model")
    if not is_packed:
        row.operator("headmorph.pack_model")


def draw_paragraph(
    layout: bpy.types.UILayout,
    context: bpy.types.Context,
    text: str,
    icon: Literal["INFO", "ERROR", "TIME"],
) -> None:
    """A label cannot wrap by itself, so a long one would lose its middle."""
    width = context.region.width / context.preferences.system.ui_scale - 85
    column = layout.column(align=True)
    column.scale_y = 0.8
    for index, line in enumerate(textwrap.wrap(text, max(int(width / _PIXELS_PER_LETTER), 12))):
        column.label(text=line, icon="BLANK1" if index else icon, translate=False)


CLASSES = (HEADMORPH_PT_head, HEADMORPH_PT_more)
