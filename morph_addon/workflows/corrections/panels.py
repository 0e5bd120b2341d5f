"""The Corrections panel, under Fit to Scan."""

from typing import Any

import bpy

from ...head.identity import chosen_head
from ...head.properties import head_properties
from ...head.sources.correction_points import PIN, RELAXED_GROUP, points_of
from ...ui.sidebar import SidebarPanel, draw_paragraph
from .operators import CURVES, fitted_scan


class HEADMORPH_PT_corrections(SidebarPanel):
    bl_label = "Corrections"
    bl_parent_id = "HEADMORPH_PT_fit"
    bl_options = {"DEFAULT_CLOSED"}

    def draw(self, context: bpy.types.Context) -> None:
        layout, head, scan = self.layout, chosen_head(context), fitted_scan(context)
        if scan is None:
            draw_paragraph(layout, context, "Select a head that is fitted to a scan.", "INFO")
            return
        row = layout.row(align=True)
        row.operator("headmorph.place_pins", icon="PINNED")
        row.operator_menu_enum("headmorph.add_curve", "curve", text="Curve", icon="IPO_EASE_IN_OUT")
        row = layout.row(align=True)
        row.operator("headmorph.relax", icon="MOD_SMOOTH")
        row.operator("headmorph.freeze", icon="FREEZE")
        layout.prop_search(head_properties(head), "frozen_group", head, "vertex_groups")
        kinds = [kind for kind, _ in points_of(scan, head)]
        labels = {PIN: f"Pins: {kinds.count(PIN)}", **CURVES}
        made = {kind: label for kind, label in labels.items() if kind in kinds}
        made |= {"relaxed": "Relaxed Vertices"} if RELAXED_GROUP in head.vertex_groups else {}
        column = layout.column(align=True)
        for name, label in made.items():
            row = column.row()
            row.label(text=label)
            button: Any = row.operator(
                "headmorph.remove_correction", text="", icon="X", emboss=False
            )
            button.name = name
        layout.operator("headmorph.refit", icon="FILE_REFRESH")


CLASSES = (HEADMORPH_PT_corrections,)
