"""The Finish panel, with the controls of skin, hair and eyes."""

from typing import Any, cast

import bpy

from ...head.appearance.controls import captured_controls, made_with
from ...head.identity import chosen_head
from ...head.parts.attachments import grown_part
from ...head.properties import head_properties
from ...ui.operating import draw_job_button
from ...ui.sidebar import SidebarPanel, draw_paragraph


class HEADMORPH_PT_finish(SidebarPanel):
    bl_label = "Finish"

    @classmethod
    def poll(cls, context: bpy.types.Context) -> bool:
        return chosen_head(context) is not None

    def draw(self, context: bpy.types.Context) -> None:
        head, layout = chosen_head(context), self.layout
        if draw_job_button(layout, "headmorph.finish", "Finish", "SHADING_RENDERED"):
            return
        if _is_stale(head):
            draw_paragraph(layout, context, "The skin is a preview, or out of date.", "INFO")
            draw_job_button(layout, "headmorph.add_skin", "Update Skin", "FILE_REFRESH", 1.2)
        else:
            row, has_skin = layout.row(align=True), bool(made_with(head))
            if not draw_job_button(row, "headmorph.add_skin", "Skin", _icon(has_skin), 1.0):
                for name in ("Brows", "Lashes"):
                    icon = _icon(grown_part(head, name))
                    row.operator(f"headmorph.add_{name.lower()}", text=name, icon=icon)
        for warning in (warnings := head_properties(head).skin_warnings).splitlines():
            draw_paragraph(layout, context, warning, "ERROR")
        if "Press Replace" in warnings:
            cast(Any, layout.operator("headmorph.add_skin", text="Replace")).replace = True


def _icon(is_done: object) -> Any:
    return "CHECKMARK" if is_done else "ADD"


def _is_stale(head: bpy.types.Object) -> bool:
    from ....core import HeadMorphError
    from ...head.appearance.skin import is_skin_stale

    try:
        return is_skin_stale(head)
    except HeadMorphError:  # its model is missing, as the Head panel says
        return False


class ControlsPanel(SidebarPanel):
    bl_parent_id = "HEADMORPH_PT_finish"
    bl_options = {"DEFAULT_CLOSED"}

    def draw_controls(self, context: bpy.types.Context, *names: str) -> None:
        settings, column = (
            head_properties(chosen_head(context)).appearance,
            self.layout.column(align=True),
        )
        for name in names:
            column.row(align=True).prop(settings, name)


class HEADMORPH_PT_skin(ControlsPanel):
    bl_label = "Skin"

    def draw(self, context: bpy.types.Context) -> None:
        if captured_controls(chosen_head(context)):
            draw_paragraph(self.layout, context, "Its colours come from the capture.", "INFO")
            if head_properties(chosen_head(context)).fit.scan_name:
                self.draw_controls(context, "keep_light")
        else:
            self.draw_controls(context, "tone", "redness", "freckles", "stubble", "lip_colour")
        row = self.layout.row(align=True)
        row.operator("headmorph.vary_appearance", icon="MOD_NOISE")
        row.operator("headmorph.reset_appearance", icon="LOOP_BACK")


class HEADMORPH_PT_scalp(ControlsPanel):
    bl_label = "Painted Hair"

    def draw(self, context: bpy.types.Context) -> None:
        self.draw_controls(context, "hair", "hair_curl", "hairline", "hair_colour")


class HEADMORPH_PT_brows(ControlsPanel):
    bl_label = "Brows and Eyes"

    def draw(self, context: bpy.types.Context) -> None:
        self.draw_controls(context, "brow_thickness", "brow_arch", "brow_colour")
        self.draw_controls(context, "lash_length", "iris")


CLASSES = (HEADMORPH_PT_finish, HEADMORPH_PT_skin, HEADMORPH_PT_scalp, HEADMORPH_PT_brows)
