"""`headmorph learn`: a model from raw scans."""

import argparse
from pathlib import Path

from ..core import LearnOptions, read_mesh
from ..core.formats import mesh_files
from ..core.learning import METHODS, examples_folder, learning_steps
from . import arguments
from .models import add_building, build_options, write_build
from .progress import with_progress
from .working import add_workers, workers


def configure(parser: argparse.ArgumentParser) -> None:
    parser.description = (
        "Learn a model from raw scans. Run it again to resume, or to take up a review."
    )
    add_building(parser, "the model to start from (default: the starter head)")
    parser.add_argument("--reference", type=Path, metavar="SCAN", help="start from this scan alone")
    parser.add_argument(
        "--method",
        choices=METHODS,
        default="auto",
        metavar="auto|flow",
        help="the default fit, or that and the paper's optical flow",
    )
    parser.add_argument(
        "--rounds",
        type=arguments.positive_number,
        metavar="N",
        help="default: 1, or 3 from a reference",
    )
    add_workers(parser)
    parser.set_defaults(run=run)


def run(args: argparse.Namespace) -> None:
    paths, folder = mesh_files(args.meshes), examples_folder(args.output)
    options = LearnOptions(
        reference=read_mesh(args.reference) if args.reference else None,
        method=args.method,
        rounds=args.rounds,
        build=build_options(args, paths, args.reference),
    )
    with workers(args, len(paths)) as (executor, width):
        build, _ = with_progress(learning_steps(paths, folder, options, executor, width))
    write_build(build, paths, args)
    print(f"The examples and their review are in {folder}")
