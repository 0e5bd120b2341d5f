"""Long work is a generator of steps that returns its result. These helpers drive one."""

from collections.abc import Callable, Generator
from dataclasses import dataclass
from typing import Any, TypeVar

from .dense import one_thread

Step = TypeVar("Step")
Other = TypeVar("Other")
Result = TypeVar("Result")


@dataclass(frozen=True, eq=False, kw_only=True)
class Progress:
    progress: float  # 0 to 1
    stage: str


def run_to_end(
    steps: Generator[Step, None, Result], watch: Callable[[Step], object] = lambda step: None
) -> Result:
    while True:
        try:
            watch(next(steps))
        except StopIteration as finished:
            return finished.value


def relabelled(
    steps: Generator[Step, None, Result], label: Callable[[Step], Other]
) -> Generator[Other, None, Result]:
    while True:
        try:
            yield label(next(steps))
        except StopIteration as finished:
            return finished.value


def shown_as(steps: Generator[Any, None, Result], step: Step) -> Generator[Step, None, Result]:
    """Yield this one `step` in the place of each of the `steps`."""
    return relabelled(steps, lambda _: step)


def on_one_thread(steps: Generator[Step, None, Result]) -> Generator[Step, None, Result]:
    """The limit is lifted between steps, so that it never reaches the caller's own work."""
    while True:
        try:
            with one_thread():
                step = next(steps)
        except StopIteration as finished:
            return finished.value
        yield step


def in_span(
    steps: Generator[Any, None, Result], start: float, end: float
) -> Generator[Progress, None, Result]:
    """The steps as that span of a longer work's progress."""
    return relabelled(
        steps, lambda s: Progress(progress=start + (end - start) * s.progress, stage=s.stage)
    )
