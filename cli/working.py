"""Where the command's long work runs, and its progress bar."""

import argparse
import time
from collections.abc import Callable, Generator, Iterator
from concurrent.futures import Executor
from contextlib import closing, contextmanager
from typing import Any, TypeVar

from tqdm import tqdm

from ..core.runtime import Width, local_workers, run_to_end
from .arguments import positive_number
from .cluster import Cluster

Result = TypeVar("Result")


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
    with local_workers(args.jobs, task_count) as local:
        yield local


@contextmanager
def progress_bar() -> Iterator[Callable[[float, str], None]]:
    """A function that shows the share done and the stage. The bar shows only on a terminal."""
    with tqdm(total=1.0, bar_format="{l_bar}{bar}|", leave=False, disable=None) as bar:

        def show(share: float, stage: str) -> None:
            bar.n = share
            bar.set_description(stage)

        yield show


def with_progress(steps: Generator[Any, None, Result]) -> tuple[Result, float]:
    """The result and the seconds that it took."""
    started = time.perf_counter()
    with progress_bar() as show:
        result = run_to_end(steps, lambda step: show(step.progress, step.stage))
    return result, time.perf_counter() - started
