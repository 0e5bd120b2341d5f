"""Where the command's long work runs, and its progress bar."""

import argparse
import signal
import time
from collections.abc import Generator, Iterator
from concurrent.futures import Executor, ProcessPoolExecutor
from contextlib import contextmanager
from typing import Any, TypeVar

from tqdm import tqdm

from ..core import HeadMorphError
from ..core.batches import core_count
from ..core.steps import Progress, run_to_end
from .arguments import positive_number

Result = TypeVar("Result")


def add_workers(parser: argparse.ArgumentParser) -> None:
    where = parser.add_mutually_exclusive_group()
    where.add_argument(
        "--jobs", type=positive_number, metavar="N", help="processes (default: one for each core)"
    )
    where.add_argument("--scheduler", metavar="ADDRESS", help="use this Dask cluster instead")


@contextmanager
def workers(args: argparse.Namespace, task_count: int) -> Iterator[tuple[Executor | None, int]]:
    """The executor, and how many tasks keep it busy."""
    if args.scheduler:
        with _dask_client(args.scheduler) as client:
            yield client.get_executor(pure=False), 2 * max(sum(client.nthreads().values()), 1)
        return
    count = min(args.jobs or core_count(), task_count)
    if count <= 1:
        yield None, 1
        return
    # Ctrl-C reaches every process, and one message is enough.
    pool = ProcessPoolExecutor(
        count, initializer=signal.signal, initargs=(signal.SIGINT, signal.SIG_IGN)
    )
    try:
        yield pool, 2 * count
    finally:
        pool.shutdown(cancel_futures=True)


def _dask_client(address: str) -> Any:
    try:
        from distributed import Client
    except ImportError as error:
        raise HeadMorphError('--scheduler needs Dask. In a clone: pip install ".[dask]"') from error
    try:
        return Client(address, timeout=10, set_as_default=False)
    except (OSError, ValueError) as error:
        raise HeadMorphError(
            f"No Dask scheduler answers at {address}. Check the address."
        ) from error


def with_progress(steps: Generator[Any, None, Result]) -> tuple[Result, float]:
    """The result and the seconds that it took. The bar shows only on a terminal."""
    started = time.perf_counter()
    with tqdm(total=1.0, bar_format="{l_bar}{bar}|", leave=False, disable=None) as bar:

        def show(step: Progress) -> None:
            bar.n = step.progress
            bar.set_description(step.stage)

        return run_to_end(steps, show), time.perf_counter() - started
