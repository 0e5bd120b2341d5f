"""Running many tasks on any `concurrent.futures` executor, a few at a time."""

import os
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import (
    FIRST_COMPLETED,
    BrokenExecutor,
    CancelledError,
    Executor,
    Future,
    wait,
)
from itertools import islice
from typing import TypeVar

from .errors import HeadMorphError

Key = TypeVar("Key")
Result = TypeVar("Result")
# How many tasks keep an executor busy. A function is asked again and again, and may raise.
Width = int | Callable[[], int]

_POLL_SECONDS = 1.0  # how soon an interrupt or a lost cluster is noticed


def core_count() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def run_tasks(
    tasks: Iterable[tuple[Key, Callable[[], Result]]], executor: Executor | None, width: Width = 0
) -> Iterator[tuple[Key, Result | Exception]]:
    """Each task's result or error, as it ends. With no executor they run here, in turn.

    Only `width` tasks are made at a time, since each may hold a whole scan.
    """
    if executor is None:
        yield from ((key, _outcome(task)) for key, task in tasks)
        return
    waiting, running = iter(tasks), dict[Future[Result], Key]()
    try:
        while True:
            wanted = (width() if callable(width) else width) or 2 * core_count()
            for key, task in islice(waiting, max(wanted - len(running), 0)):
                running[executor.submit(task)] = key
            if not running:
                return
            wait(running, _POLL_SECONDS, FIRST_COMPLETED)
            # `wait` does not count a future that was cancelled behind its back.
            for future in sorted(filter(Future.done, running), key=Future.cancelled):
                yield running.pop(future), _outcome(future.result)
    except BrokenExecutor as error:
        raise HeadMorphError(
            "A worker died, perhaps for lack of memory. Run it again with fewer jobs: it resumes."
        ) from error
    except CancelledError as error:
        raise HeadMorphError(
            "The workers dropped their tasks, as when a cluster stops. Run it again: it resumes."
        ) from error
    finally:
        for future in running:
            future.cancel()


def _outcome(task: Callable[[], Result]) -> Result | Exception:
    try:
        return task()
    except (BrokenExecutor, CancelledError):
        raise
    except Exception as error:  # one odd file must not end a night's work
        return error


def reason(error: Exception) -> str:
    return str(error) if isinstance(error, HeadMorphError) else f"{type(error).__name__}: {error}"
