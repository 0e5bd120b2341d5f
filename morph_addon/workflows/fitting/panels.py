"""The Fit panel: the scan picker, the button, progress, the result, and folded options."""

from typing import Any

import bpy

from ...blender.marks import landmark_empties
from ...head.identity import chosen_head
from ...head.properties import head_properties, scene_properties
from ...head.sources.scans import chosen_scan, corner_count, looks_like_scan, scan_pieces
from ...ui.icons import icon_of
from ...ui.operating import draw_job_button
from ...ui.sidebar import SidebarPanel, draw_paragraph
from ...ui.uncertainty import UncertaintyPanel
from .landmarks import OFFERED, next_to_place
from .settings import FitResult

_MANY_CORNERS = 3_000_000  # of faces: reading more takes over 0.2 s


class HEADMORPH_PT_fit(SidebarPanel):
    bl_label = "Fit to Scan"

    @classmethod
    def poll(cls, context: bpy.types.Context) -> bool:
        head = chosen_head(context)
        is_fitted = head is not None and bool(head_properties(head).fit.scan_name)
        return is_fitted or any(map(looks_like_scan, context.scene.objects))

    def draw(self, context: bpy.types.Context) -> None:
        layout, head, scan = self.layout, chosen_head(context), chosen_scan(context)
        text = f"Fit {head.name if head else 'a New Head'} to {scan.name if scan else 'a Scan'}"
        is_running = draw_job_button(layout, "headmorph.fit", text, "MOD_SHRINKWRAP")
        if scan is None:
            draw_paragraph(layout, context, "Select the scan, or pick it in Options.", "INFO")
        elif not is_running and (causes := _pauses(context, scan)):
            draw_paragraph(
                layout, context, f"Blender will pause to {' and '.join(causes)}.", "TIME"
            )
        if not is_running and head is not None and head_properties(head).fit.scan_name:
            _draw_result(layout.box(), context, head_properties(head).fit)


def _pauses(context: bpy.types.Context, scan: bpy.types.Object) -> list[str]:
    """What Blender itself does in one go."""
    settings, pieces = scene_properties(context.scene).fit, scan_pieces(scan)
    trees: Any = [s.material.node_tree for p in pieces for s in p.material_slots if s.material]
    is_textured = any(node.type == "TEX_IMAGE" for tree in trees if tree for node in tree.nodes)
    causes = {
        "read the scan": corner_count(scan) > _MANY_CORNERS or (is_textured and settings.colour),
        "build the detail": settings.detail,
    }
    return [cause for cause, applies in causes.items() if applies]


def _draw_result(layout: bpy.types.UILayout, context: bpy.types.Context, result: FitResult) -> None:
    column = layout.column(align=True)
    for label, value in (
        ("Error", f"{result.error:.2f} mm"),
        ("Face covered", f"{result.coverage:.0%}"),
        ("Scan unit", result.unit),
    ):
        row = column.split(factor=0.55)
        row.label(text=label)
        row.label(text=value)
    if result.expression:
        draw_paragraph(layout, context, f"Found: {result.expression}", "INFO")
    layout.row().prop(result, "showing", expand=True)
    layout.prop(result, "show_heat_map", toggle=True, icon="COLOR")
    if result.show_heat_map:
        draw_paragraph(layout, context, "Blue is 0 mm, red 3 mm or more, grey no data.", "INFO")
    for warning in result.warnings.splitlines():
        draw_paragraph(layout, context, warning, "ERROR")


class HEADMORPH_PT_fit_uncertainty(UncertaintyPanel):
    bl_parent_id = "HEADMORPH_PT_fit"


class HEADMORPH_PT_fit_landmarks(SidebarPanel):
    bl_label = "Landmarks"
    bl_parent_id = "HEADMORPH_PT_fit"
    bl_options = {"DEFAULT_CLOSED"}

    def draw(self, context: bpy.types.Context) -> None:
        layout, scan, name = self.layout, chosen_scan(context), next_to_place()
        if name is not None:
            from .guide import guide_picture

            layout.label(text=OFFERED[name], icon="RESTRICT_SELECT_OFF")
            layout.template_icon(icon_of(guide_picture(name)), scale=9.0)
            draw_paragraph(layout, context, "S skips, Backspace goes back, Enter ends.", "INFO")
            return
        row = layout.row(align=True)
        for operator in ("place_landmarks", "show_found_landmarks", "clear_landmarks"):
            row.operator(f"headmorph.{operator}")
        row = layout.row(align=True)
        row.operator("headmorph.import_landmarks", text="Import", icon="IMPORT")
        row.operator("headmorph.export_landmarks", text="Export", icon="EXPORT")
        count = len(landmark_empties(scan)) if scan else 0
        hint = "Optional. If no face is found, place three or more."
        text = f"{count} marked. Drag one to correct it, and press Refit." if count else hint
        draw_paragraph(layout, context, text, "INFO")


class HEADMORPH_PT_fit_options(SidebarPanel):
    bl_label = "Options"
    bl_parent_id = "HEADMORPH_PT_fit"
    bl_options = {"DEFAULT_CLOSED"}

    def draw(self, context: bpy.types.Context) -> None:
        layout, settings = self.layout, scene_properties(context.scene).fit
        layout.use_property_split, layout.use_property_decorate = True, False
        for name in (
            "scan",
            "method",
            "stiffness",
            "expression",
            "eyes",
            "age",
            "colour",
            "detail",
            "detail_as",
            "start",
            "move",
            "unit",
        ):
            if name != "detail_as" or settings.detail:
                layout.prop(settings, name)
        layout.operator("headmorph.stand_scan", icon="ORIENTATION_GLOBAL")
        layout.label(text="Exclude", icon="GROUP_VERTEX")
        for name, obj in (
            ("exclude_scan", chosen_scan(context)),
            ("exclude_head", chosen_head(context)),
        ):
            if obj is not None:
                layout.prop_search(settings, name, obj, "vertex_groups")
        layout.label(text="Lock", icon="LOCKED")
        for name, label in (("lock_location", "Location"), ("lock_rotation", "Rotation")):
            row = layout.row(align=True, heading=label)
            for index, axis in enumerate("XYZ"):
                row.prop(settings, name, index=index, text=axis, toggle=True)
        layout.prop(settings, "lock_scale")


CLASSES = (
    HEADMORPH_PT_fit,
    HEADMORPH_PT_fit_uncertainty,
    HEADMORPH_PT_fit_landmarks,
    HEADMORPH_PT_fit_options,
)
