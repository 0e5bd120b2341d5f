"""The Animate and Export panels."""

from typing import Any, cast

import bpy

from ...head.identity import chosen_head
from ...head.parts.attachments import attached_to, fine_eyes
from ...head.parts.rigs import rig_of
from ...head.shape.scan_keys import has_expressions
from ...ui.operating import draw_job_button
from ...ui.sidebar import SidebarPanel, draw_paragraph
from .operators import chosen_surface


class ProductionPanel(SidebarPanel):
    @classmethod
    def poll(cls, context: bpy.types.Context) -> bool:
        return chosen_surface(context) is not None


class HEADMORPH_PT_production(ProductionPanel):
    bl_label = "Animate"

    def draw(self, context: bpy.types.Context) -> None:
        head, column = chosen_head(context), self.layout.column(align=True)

        def icon(is_done: object, usual: str) -> Any:
            return "CHECKMARK" if is_done else usual

        has_keys, row = head and has_expressions(head), column.row(align=True)
        keys = icon(has_keys, "SHAPEKEY_DATA")
        is_running = draw_job_button(row, "headmorph.add_expressions", "Add Expressions", keys, 1.2)
        if has_keys and not is_running:
            button = row.row(align=True)
            button.scale_y, button.alignment = 1.2, "RIGHT"
            cast(Any, button.operator("headmorph.add_expressions", text="Replace")).replace = True
        row = column.row(align=True)
        row.scale_y = 1.2
        row.operator("headmorph.add_eyes", icon=icon(head and fine_eyes(head), "HIDE_OFF"))
        row.operator("headmorph.add_rig", icon=icon(head and rig_of(head), "ARMATURE_DATA"))
        column = self.layout.column(align=True)
        draw_job_button(column, "headmorph.capture", "Capture from Video", "FILE_MOVIE", 1.0)
        column.operator("headmorph.import_take", icon="IMPORT")


class HEADMORPH_PT_attachments(SidebarPanel):
    bl_label = "Hair and Glasses"
    bl_parent_id = "HEADMORPH_PT_production"
    bl_options = {"DEFAULT_CLOSED"}

    def draw(self, context: bpy.types.Context) -> None:
        layout, head = self.layout, chosen_head(context)
        count = len(attached_to(head)) if head else 0
        layout.label(text=f"Attached Objects: {count}" if count else "Attach Objects")
        row = layout.row(align=True)
        for text, solid in (("Bending", False), ("Solid", True)):
            cast(Any, row.operator("headmorph.attach", text=text)).solid = solid
        row.operator("headmorph.detach")


class HEADMORPH_PT_export(ProductionPanel):
    bl_label = "Export"

    def draw(self, context: bpy.types.Context) -> None:
        chosen = cast(Any, context.scene).headmorph.export
        self.layout.row().prop(chosen, "engine", expand=True)
        self.layout.prop(chosen, "lods")
        self.layout.prop(chosen, "posed")
        row = self.layout.row(align=True)
        row.scale_y = 1.2
        to_file: Any = row.operator("headmorph.export_copy", text="To File", icon="EXPORT")
        to_file.browse, to_file.engine, to_file.lods = True, chosen.engine, chosen.lods
        as_copy: Any = row.operator("headmorph.export_copy", text="As a Copy", icon="DUPLICATE")
        to_file.posed = as_copy.posed = chosen.posed
        draw_paragraph(self.layout, context, "Blender pauses while it writes a file.", "TIME")


CLASSES = (HEADMORPH_PT_production, HEADMORPH_PT_attachments, HEADMORPH_PT_export)
