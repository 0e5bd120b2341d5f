"""The Models panel."""

import bpy

from ...blender.access import mesh_of
from ...head.identity import chosen_head
from ...head.properties import head_properties, scene_properties
from ...ui.heat_map import UNCERTAINTY_COLOURS
from ...ui.operating import draw_job_button
from ...ui.sidebar import ToolPanel, draw_paragraph


class HEADMORPH_PT_models(ToolPanel):
    bl_label = "Models"

    def draw(self, context: bpy.types.Context) -> None:
        layout, settings = self.layout, scene_properties(context.scene).model
        draw_job_button(layout, "headmorph.import_model", "Import Model...", "IMPORT", 1.0)
        head, row = chosen_head(context), layout.row(align=True)
        row.operator("headmorph.complete", icon="SHADERFX")
        if head is not None and UNCERTAINTY_COLOURS in mesh_of(head).color_attributes:
            row.prop(head_properties(head), "show_uncertainty", text="", icon="COLOR")
        column = layout.column()
        column.use_property_split, column.use_property_decorate = True, False
        of_source = {"FOLDER": ["folder"], "SCANS": ["folder", "method"]}.get(settings.source, [])
        of_size = (
            ["components"] if settings.components or settings.extend else ["components", "variance"]
        )
        layout.separator()
        for name in ("source", *of_source, "start", "extend", *of_size, "filepath"):
            if name == "method":
                row = column.row(align=True)
                for method in ("AUTO", "FLOW"):
                    row.prop_enum(settings, name, method)
            else:
                column.prop(settings, name)
        draw_job_button(
            layout, "headmorph.build_model", "Build Model", "OUTLINER_OB_GROUP_INSTANCE"
        )
        if settings.reviewed >= 0:
            _draw_review(layout.box(), context, settings.reviewed)
        elif settings.source == "SCANS":
            layout.operator("headmorph.review", icon="VIEWZOOM")


def _draw_review(layout: bpy.types.UILayout, context: bpy.types.Context, index: int) -> None:
    from ....core import HeadMorphError
    from ....core.learning import SUSPECT, read_verdicts
    from .review import current_sheet, review_folder

    row = layout.row(align=True)
    try:
        sheet, verdicts = current_sheet(context.scene), read_verdicts(review_folder(context.scene))
        name, score = sheet.names[index], sheet.scores[index]
    except (HeadMorphError, IndexError):
        row.operator("headmorph.review", text="Close").action = "CLOSE"
        return
    row.label(text=f"{index + 1} of {len(sheet.names)}: {name}", translate=False)
    row.operator("headmorph.review", text="", icon="TRIA_LEFT").action = "BACK"
    row.operator("headmorph.review", text="", icon="TRIA_RIGHT").action = "NEXT"
    row.operator("headmorph.review", text="", icon="X").action = "CLOSE"
    said = f"Score {score:.1f}; above {SUSPECT:g} is suspect. {sheet.notes[index]}"
    draw_paragraph(layout, context, said, "INFO" if score < SUSPECT else "ERROR")
    is_in, row = verdicts.get(name, score < SUSPECT), layout.row(align=True)
    row.operator("headmorph.review", text="Accept", depress=bool(is_in)).action = "ACCEPT"
    row.operator("headmorph.review", text="Reject", depress=not is_in).action = "REJECT"


CLASSES = (HEADMORPH_PT_models,)
