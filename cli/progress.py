"""The command's progress bars, which show only on a terminal."""

import sys
import time
from collections.abc import Callable, Generator, Iterable, Iterator
from contextlib import contextmanager
from importlib import import_module
from typing import Any, TextIO, TypeVar

from ..core.runtime import run_to_end

Result = TypeVar("Result")


@contextmanager
def progress_bar() -> Iterator[Callable[[float, str], None]]:
    """A function that shows the share done and the stage."""
    if (tqdm := _bars()) is None:
        yield lambda _share, _stage: None
        return
    with tqdm(total=1.0, bar_format="{l_bar}{bar}|", leave=False) as bar:

        def show(share: float, stage: str) -> None:
            bar.n = share
            bar.set_description(stage)

        yield show


def counted(items: Iterable[Result], total: int, unit: str) -> Iterable[Result]:
    """The items, with a bar that counts them on a terminal."""
    tqdm = _bars()
    return tqdm(items, total=total, unit=unit, leave=False) if tqdm else items


def say(line: str, file: TextIO | None = None) -> None:
    """Print a line without breaking any bar."""
    (tqdm.write if (tqdm := _bars()) else print)(line, file=file)


def _bars() -> Any:
    """tqdm, or None off a terminal, where no bar shows and the import would be wasted."""
    return import_module("tqdm").tqdm if sys.stderr and sys.stderr.isatty() else None


def with_progress(steps: Generator[Any, None, Result]) -> tuple[Result, float]:
    """The result and the seconds that it took."""
    started = time.perf_counter()
    with progress_bar() as show:
        result = run_to_end(steps, lambda step: show(step.progress, step.stage))
    return result, time.perf_counter() - started
