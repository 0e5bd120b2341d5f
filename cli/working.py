"""Where the command's long work runs."""

import argparse
from collections.abc import Iterator
from concurrent.futures import Executor
from contextlib import closing, contextmanager

from ..core.runtime import Width, local_workers
from .arguments import positive_number
from .cluster import Cluster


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
