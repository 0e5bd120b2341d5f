"""The Fit operator: stepped from a timer in a window, and run to the end in a script."""

from typing import TYPE_CHECKING

import bpy
from bpy.props import StringProperty

from ..access import OperatorResult, scene_properties
from ..heads import chosen_head, obstacle_to_editing
from . import heat_map
from .settings import FitChoices

if TYPE_CHECKING:
    from ...core import Fit, FitStep
    from .job import FitJob

# Everything else is held back during a fit, so that nothing edits or undoes under it.
_NAVIGATION_EVENTS = ("MIDDLEMOUSE", "WHEEL", "TRACKPAD", "NDOF", "MOUSEMOVE", "MOUSEROTATE")
_latest_step: "FitStep | None" = None


def running_step() -> "FitStep | None":
    """How far the fit in progress has come, or None if there is none."""
    return _latest_step


class HEADMORPH_OT_fit(FitChoices, bpy.types.Operator):
    """Fit the selected head to the scan. With no head selected, fit a new one"""

    bl_idname = "headmorph.fit"
    bl_label = "Fit"
    bl_options = {"UNDO"}

    scan: StringProperty(
        name="Scan",
        description="The name of the scan's object. If empty, the one in the panel",
        options={"SKIP_SAVE"},
    )

    @classmethod
    def poll(cls, context: bpy.types.Context) -> bool:
        obstacle = obstacle_to_editing(context, chosen_head(context))
        if obstacle:
            cls.poll_message_set(obstacle)
        return obstacle is None

    def execute(self, context: bpy.types.Context) -> OperatorResult:
        from ...core import HeadMorphError
        from ...core.steps import run_to_end

        job = None
        try:
            job = self._new_job(context)
            self._keep(context, job, run_to_end(job.steps))
        except HeadMorphError as error:
            if job is not None:
                job.undo()
            self.report({"ERROR"}, str(error))
            return {"CANCELLED"}
        return {"FINISHED"}

    def invoke(self, context: bpy.types.Context, _event: bpy.types.Event) -> OperatorResult:
        from ...core import HeadMorphError

        try:
            self._job = self._new_job(context)
        except HeadMorphError as error:
            self.report({"ERROR"}, str(error))
            return {"CANCELLED"}
        self._timer = context.window_manager.event_timer_add(0.01, window=context.window)
        context.window_manager.modal_handler_add(self)
        return {"RUNNING_MODAL"}

    def modal(self, context: bpy.types.Context, event: bpy.types.Event) -> OperatorResult:
        from ...core import HeadMorphError

        if event.type in ("ESC", "RIGHTMOUSE"):
            self.cancel(context)
            return {"CANCELLED"}
        if event.type != "TIMER":
            is_navigation = event.type.startswith(_NAVIGATION_EVENTS)
            return {"PASS_THROUGH"} if is_navigation else {"RUNNING_MODAL"}
        try:
            return self._advance(context)
        except Exception as error:
            self.cancel(context)
            if not isinstance(error, HeadMorphError):
                raise
            self.report({"ERROR"}, str(error))
            return {"CANCELLED"}

    def cancel(self, context: bpy.types.Context) -> None:
        self._job.undo()
        self._stop(context)

    def _advance(self, context: bpy.types.Context) -> OperatorResult:
        try:
            step = next(self._job.steps)
        except StopIteration as finished:
            heat_map.show(self._keep(context, self._job, finished.value), True)
            self._stop(context)
            return {"FINISHED"}
        self._job.show(context, step)
        _show_progress(context, step)
        return {"RUNNING_MODAL"}

    def _stop(self, context: bpy.types.Context) -> None:
        context.window_manager.event_timer_remove(self._timer)
        _show_progress(context, None)

    def _new_job(self, context: bpy.types.Context) -> "FitJob":
        from .job import FitJob

        panel = scene_properties(context.scene).fit
        choices = {
            name: getattr(self if self.properties.is_property_set(name) else panel, name)
            for name in FitChoices.__annotations__
        }
        return FitJob(context, self.scan, choices)

    def _keep(self, context: bpy.types.Context, job: "FitJob", fit: "Fit") -> bpy.types.Object:
        head = job.keep(context, fit)
        self.report({"INFO"}, f"Fitted '{head.name}' with an error of {fit.error:.2f} mm")
        for warning in fit.warnings:
            self.report({"WARNING"}, warning)
        return head


def _show_progress(context: bpy.types.Context, step: "FitStep | None") -> None:
    global _latest_step
    _latest_step = step
    if context.workspace:
        status = step and f"{step.stage}: {step.progress:.0%}. Esc cancels"
        context.workspace.status_text_set(status)
    for area in context.screen.areas if context.screen else ():
        area.tag_redraw()


CLASSES = (HEADMORPH_OT_fit,)
