"""Where the command's long work runs, and its progress bar."""

import argparse
import multiprocessing
import os
import signal
import sys
import threading
import time
from collections.abc import Generator, Iterator
from concurrent.futures import Executor, ProcessPoolExecutor
from contextlib import closing, contextmanager
from typing import Any, TypeVar

from tqdm import tqdm

from ..core.runtime import Progress, Width, core_count, run_to_end
from .arguments import positive_number
from .cluster import Cluster

Result = TypeVar("Result")

_MOST_WINDOWS_PROCESSES = 61  # Windows waits on 63 handles at most, and the pool needs two


def add_workers(parser: argparse.ArgumentParser) -> None:
    where = parser.add_mutually_exclusive_group()
    where.add_argument(
        "--jobs", type=positive_number, metavar="N", help="processes (default: one for each core)"
    )
    where.add_argument("--scheduler", metavar="ADDRESS", help="use this Dask cluster instead")


@contextmanager
def workers(args: argparse.Namespace, task_count: int) -> Iterator[tuple[Executor | None, Width]]:
    """The executor, and how many tasks keep it busy."""
    if args.scheduler:
        with closing(Cluster(args.scheduler)) as cluster:
            yield cluster, cluster.width
        return
    count = process_count(args.jobs, task_count)
    if count <= 1:
        yield None, 1
        return
    pool = ProcessPoolExecutor(count, initializer=_start_worker)
    try:
        yield pool, 2 * count
    finally:
        pool.shutdown(cancel_futures=True)


def process_count(jobs: int | None, task_count: int) -> int:
    count = min(jobs or core_count(), task_count)
    return min(count, _MOST_WINDOWS_PROCESSES) if sys.platform == "win32" else count


def _start_worker() -> None:
    # Ctrl-C reaches every process, and one message is enough.
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    threading.Thread(target=_exit_with_parent, daemon=True).start()


def _exit_with_parent() -> None:
    """A command that is killed cannot stop its workers, which would wait for ever."""
    if parent := multiprocessing.parent_process():
        parent.join()
        os._exit(1)


def with_progress(steps: Generator[Any, None, Result]) -> tuple[Result, float]:
    """The result and the seconds that it took. The bar shows only on a terminal."""
    started = time.perf_counter()
    with tqdm(total=1.0, bar_format="{l_bar}{bar}|", leave=False, disable=None) as bar:

        def show(step: Progress) -> None:
            bar.n = step.progress
            bar.set_description(step.stage)

        return run_to_end(steps, show), time.perf_counter() - started
