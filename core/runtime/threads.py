"""Independent pieces of one job, done side by side where the caller allows threads.

numpy and scipy release the interpreter's lock in their loops, so threads help. Blender does not
allow them, so only the command opts in. Results come in order, and are the same either way.
"""

import threading
from collections.abc import Callable, Generator, Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from typing import Any, TypeVar

from .dense import one_thread
from .executors import core_count
from .steps import relabelled, run_to_end

_Result = TypeVar("_Result")
_MOST_THREADS = 4  # more would only wait for the interpreter's lock
_own = threading.local()  # a pool's threads have no pool, so none can wait for another


@contextmanager
def threads_allowed(count: int | None = None) -> Iterator[None]:
    """Within this, the functions below use `count` threads, or else one for each core."""
    count, outer = count or min(core_count(), _MOST_THREADS), _pool()
    pool = _own.pool = ThreadPoolExecutor(count) if count > 1 else None
    # The limit on BLAS belongs to the whole process, so it must hold between steps too.
    with one_thread():
        try:
            yield
        finally:
            _own.pool = outer
            if pool:
                pool.shutdown(cancel_futures=True)


def map_steps(
    function: Callable[..., _Result], *arguments: Iterable[Any]
) -> Generator[None, None, list[_Result]]:
    """Return the list that `map` would give, with a step for each call."""
    results = []
    yield
    for result in threaded_map(function, *arguments):
        results.append(result)
        yield
    return results


def threaded_map(function: Callable[..., _Result], *arguments: Iterable[Any]) -> Iterator[_Result]:
    """This is `map`. With threads, the calls all begin at once."""
    pool = _pool()
    return pool.map(function, *arguments) if pool else map(function, *arguments)


def joint_steps(
    jobs: Iterable[Generator[Any, None, _Result]],
) -> Generator[int, None, list[_Result]]:
    """Run generators of steps and return their results. Each step says how many have ended."""
    results = list[_Result]()
    if pool := _pool():
        for result in pool.map(run_to_end, jobs):
            results.append(result)
            yield len(results)
    else:
        for job in jobs:
            results.append((yield from relabelled(job, lambda _: len(results))))
    return results


def warm_up(cached: Callable[..., object], *arguments: Any) -> None:
    """Let a thread, if there is one, fill a cache. An error is left for the real call to raise."""
    if pool := _pool():
        pool.submit(cached, *arguments)


def _pool() -> ThreadPoolExecutor | None:
    return getattr(_own, "pool", None)
