"""What the operators share: a refusal with its reason, and long work in steps."""

import time
from collections.abc import Generator, Iterable
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, Protocol

import bpy
from bpy.props import FloatProperty, StringProperty

from ..blender.access import OperatorResult
from ..head.identity import obstacle_to_reshaping

if TYPE_CHECKING:
    from ...core.runtime import Progress

# Everything else is held back during a job, so that nothing edits or undoes under it.
_NAVIGATION_EVENTS = ("MIDDLEMOUSE", "WHEEL", "TRACKPAD", "NDOF", "MOUSEMOVE", "MOUSEROTATE")
_BETWEEN_REDRAWS_SECONDS = 0.05  # a redraw after every short step would take longer than the work
_latest_steps: "dict[str, Progress]" = {}
_running: "list[tuple[Job, bpy.types.Timer]]" = []


class ReportingOperator(bpy.types.Operator):
    """Subclasses give `run`, which may raise HeadMorphError, and `obstacle`."""

    bl_options = {"REGISTER", "UNDO"}

    @classmethod
    def obstacle(cls, context: bpy.types.Context) -> str | None:
        """A sentence for the user, or None if nothing is in the way."""
        return None

    def run(self, context: bpy.types.Context) -> None:
        raise NotImplementedError

    @classmethod
    def poll(cls, context: bpy.types.Context) -> bool:
        obstacle = cls.obstacle(context)
        if obstacle:
            cls.poll_message_set(obstacle)
        return obstacle is None

    def execute(self, context: bpy.types.Context) -> OperatorResult:
        try:
            self.run(context)
        except Exception as error:
            return self.refuse(error)
        return {"FINISHED"}

    def refuse(self, error: Exception) -> OperatorResult:
        from ...core import HeadMorphError

        if not isinstance(error, HeadMorphError):
            raise error
        self.report({"ERROR"}, str(error))
        return {"CANCELLED"}

    def warn(self, warnings: Iterable[str]) -> None:
        for warning in warnings:
            self.report({"WARNING"}, warning)

    def choices(self, shared: type, panel: bpy.types.PropertyGroup) -> dict[str, Any]:
        """The properties declared by `shared`: the operator's where given, or else the panel's."""
        return {
            name: getattr(self if self.properties.is_property_set(name) else panel, name)
            for name in shared.__annotations__
        }


class Job(Protocol):
    """Holds names, not Blender objects, which may go stale between two steps."""

    steps: Generator[Any, None, Any]

    def show(self, context: bpy.types.Context, step: Any) -> None: ...

    def undo(self) -> None: ...


@dataclass
class QuietJob:
    """One that changes the scene only at its end."""

    steps: Generator[Any, None, Any]
    subject: Any

    def show(self, context: bpy.types.Context, step: Any) -> None:
        """There is nothing to show."""

    def undo(self) -> None:
        self.steps.close()  # which ends any process that it started


class SteppedOperator(ReportingOperator):
    """Stepped from a timer in a window, where Esc undoes it, and run to the end in a script."""

    bl_options = {"UNDO"}

    def new_job(self, context: bpy.types.Context) -> Job:
        raise NotImplementedError

    def keep(self, context: bpy.types.Context, job: Any, result: Any) -> None:
        raise NotImplementedError

    def run(self, context: bpy.types.Context) -> None:
        from ...core.runtime import run_to_end

        job = self.new_job(context)
        try:
            self.keep(context, job, run_to_end(job.steps))
        except BaseException:
            job.undo()
            raise

    def invoke(self, context: bpy.types.Context, _event: bpy.types.Event) -> OperatorResult:
        try:
            self._job = self.new_job(context)
        except Exception as error:
            return self.refuse(error)
        self._timer = context.window_manager.event_timer_add(0.01, window=context.window)
        _running.append((self._job, self._timer))
        context.window_manager.modal_handler_add(self)
        return {"RUNNING_MODAL"}

    def modal(self, context: bpy.types.Context, event: bpy.types.Event) -> OperatorResult:
        if event.type in ("ESC", "RIGHTMOUSE"):
            self.cancel(context)
            return {"CANCELLED"}
        if event.type != "TIMER":
            return {"PASS_THROUGH"} if is_navigation(event) else {"RUNNING_MODAL"}
        try:
            return self._advance(context)
        except Exception as error:
            self.cancel(context)
            return self.refuse(error)

    def cancel(self, context: bpy.types.Context) -> None:
        self._job.undo()
        self._stop(context)

    def _advance(self, context: bpy.types.Context) -> OperatorResult:
        started = time.monotonic()
        try:
            step = next(self._job.steps)
            while time.monotonic() - started < _BETWEEN_REDRAWS_SECONDS:
                step = next(self._job.steps)
        except StopIteration as finished:
            self.keep(context, self._job, finished.value)
            self._stop(context)
            return {"FINISHED"}
        self._job.show(context, step)
        _latest_steps[type(self).bl_idname] = step
        show_status(context, f"{step.stage}: {step.progress:.0%}. Esc cancels")
        return {"RUNNING_MODAL"}

    def _stop(self, context: bpy.types.Context) -> None:
        _running[:] = [(job, timer) for job, timer in _running if job is not self._job]
        context.window_manager.event_timer_remove(self._timer)
        _latest_steps.pop(type(self).bl_idname, None)
        show_status(context, None)


class BrowsingOperator(SteppedOperator):
    """In a window it first asks for the files that it lacks, and is then stepped."""

    _is_browsing = False

    def lacks_files(self) -> bool:
        raise NotImplementedError

    def invoke(self, context: bpy.types.Context, event: bpy.types.Event) -> OperatorResult:
        if not self.lacks_files():
            return super().invoke(context, event)
        self._is_browsing = True
        context.window_manager.fileselect_add(self)
        return {"RUNNING_MODAL"}

    def execute(self, context: bpy.types.Context) -> OperatorResult:
        if self._is_browsing:
            self._is_browsing = False
            return super().invoke(context, None)
        return super().execute(context)

    def cancel(self, context: bpy.types.Context) -> None:
        if not self._is_browsing:
            super().cancel(context)


def abandon_jobs() -> None:
    """Blender drops a running operator without a word when its class is unregistered."""
    while _running:
        job, timer = _running.pop()
        job.undo()
        bpy.context.window_manager.event_timer_remove(timer)
        show_status(bpy.context, None)
    _latest_steps.clear()


def draw_job_button(
    layout: bpy.types.UILayout, operator: str, text: str, icon: Any, height: float = 1.6
) -> bool:
    """The button of a stepped operator, or its progress. Returns whether it is running."""
    if draw_progress(layout, operator, height):
        return True
    row = layout.row()
    row.scale_y = height
    row.operator(operator, text=text, icon=icon)
    return False


def draw_progress(layout: bpy.types.UILayout, operator: str, height: float) -> bool:
    """A stepped operator's progress, if it is running. Returns whether it is."""
    if (step := _latest_steps.get(operator)) is not None:
        row = layout.row()
        row.scale_y = height
        row.progress(factor=step.progress, text=f"{step.stage} (Esc cancels)")
    return step is not None


def is_navigation(event: bpy.types.Event) -> bool:
    return event.type.startswith(_NAVIGATION_EVENTS)


def redraw(context: bpy.types.Context) -> None:
    for area in context.screen.areas if context.screen else ():
        area.tag_redraw()


def show_status(context: bpy.types.Context, text: str | None) -> None:
    if context.workspace:
        context.workspace.status_text_set(text)
    redraw(context)


class HeadOperator(ReportingOperator):
    @classmethod
    def obstacle(cls, context: bpy.types.Context) -> str | None:
        return obstacle_to_reshaping(context)


def scan_name_property() -> Any:
    return StringProperty(
        name="Scan",
        description="The name of the scan's object. If empty, the one in the panel",
        options={"SKIP_SAVE"},
    )


def stiffness_property() -> Any:
    return FloatProperty(
        name="Stiffness",
        description="Higher gives a smoother fit",
        default=1.0,
        min=0.001,
        max=1000.0,
        soft_min=0.1,
        soft_max=10.0,
        options={"SKIP_SAVE"},
    )
