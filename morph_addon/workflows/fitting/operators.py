"""The Fit operator."""

from typing import TYPE_CHECKING

import bpy

from ...blender.objects import obstacle_to_placing
from ...head.identity import chosen_head
from ...head.properties import scene_properties
from ...ui import comparing, heat_map
from ...ui.operating import SteppedOperator, scan_name_property
from ...ui.viewport import frame_selected
from .settings import FitChoices

if TYPE_CHECKING:
    from ....core import Fit
    from .job import FitJob


class HEADMORPH_OT_fit(FitChoices, SteppedOperator):
    """Fit the selected head to the scan. With no head selected, fit a new one"""

    bl_idname = "headmorph.fit"
    bl_label = "Fit"

    scan: scan_name_property()

    @classmethod
    def obstacle(cls, context: bpy.types.Context) -> str | None:
        return obstacle_to_placing(context, chosen_head(context))

    def new_job(self, context: bpy.types.Context) -> "FitJob":
        from .job import FitJob

        choices = self.choices(FitChoices, scene_properties(context.scene).fit)
        return FitJob(context, self.scan, choices)

    def keep(self, context: bpy.types.Context, job: "FitJob", fit: "Fit") -> None:
        head = job.keep(context, fit)
        if self.options.is_invoke and job.is_new:
            frame_selected(context)
        if self.options.is_invoke:
            heat_map.show(head, True)
            comparing.show(head, comparing.HEAD)
        self.report({"INFO"}, f"Fitted '{head.name}' with an error of {fit.error:.2f} mm")
        self.warn(fit.warnings)


CLASSES = (HEADMORPH_OT_fit,)
