"""The Animate and Export panel."""

from typing import Any, cast

import bpy

from ...head.attachments import attached_to
from ...head.identity import chosen_head
from ...ui.operating import draw_job_button
from ...ui.sidebar import SidebarPanel


class HEADMORPH_PT_production(SidebarPanel):
    bl_label = "Animate and Export"
    bl_options = {"DEFAULT_CLOSED"}

    def draw(self, context: bpy.types.Context) -> None:
        layout, head = self.layout, chosen_head(context)
        draw_job_button(
            layout, "headmorph.add_expressions", "Add Expressions", "SHAPEKEY_DATA", 1.2
        )
        count = len(attached_to(head)) if head else 0
        layout.label(text=f"Attached Objects: {count}" if count else "Attach Objects")
        row = layout.row(align=True)
        for text, solid in (("Bending", False), ("Solid", True)):
            cast(Any, row.operator("headmorph.attach", text=text)).solid = solid
        row.operator("headmorph.detach")
        layout.separator()
        row = layout.row(align=True)
        row.operator("headmorph.export_copy", icon="DUPLICATE")
        to_file: Any = row.operator("headmorph.export_copy", text="To File", icon="EXPORT")
        to_file.browse = True


CLASSES = (HEADMORPH_PT_production,)
