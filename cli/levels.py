"""The option for levels of detail, which `head`, `fit` and `photo` share."""

import argparse
from pathlib import Path

from ..core.assembly import check_lods, lod_paths
from .arguments import whole_number


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--lods",
        type=whole_number,
        default=0,
        metavar="N",
        help="write up to 4 levels of detail beside a .glb, each with half the triangles",
    )


def outputs(args: argparse.Namespace) -> list[Path]:
    """What `--lods` writes beside the output. A wrong count or format is refused."""
    check_lods(args.lods, args.output)
    return lod_paths(args.output, args.lods)
