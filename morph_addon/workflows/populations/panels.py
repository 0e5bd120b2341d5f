"""The Populations panel."""

import bpy

from ...head.identity import chosen_head
from ...head.properties import head_properties, scene_properties
from ...ui.operating import draw_job_button
from ...ui.sidebar import ToolPanel


class HEADMORPH_PT_populations(ToolPanel):
    bl_label = "Populations"

    def draw(self, context: bpy.types.Context) -> None:
        layout, settings = self.layout, scene_properties(context.scene).population
        layout.use_property_split, layout.use_property_decorate = True, False
        of_table = ("table", "group") if settings.source == "TABLE" else ()
        for name in ("source", *of_table, "count", "seed"):
            layout.prop(settings, name)
        draw_job_button(layout, "headmorph.generate_population", "Generate", "COMMUNITY")
        head = chosen_head(context)
        if head is not None:
            layout.prop(head_properties(head), "group", text="Head's Label")
        layout.operator("headmorph.compare_groups", text="Compare Groups...")
        layout.operator("headmorph.export_measurements", text="Export Measurements...")


CLASSES = (HEADMORPH_PT_populations,)
