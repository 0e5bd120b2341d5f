"""`headmorph head`: write the mean head, or a random one."""

import argparse
import time

import numpy as np

from ..core.formats.files import write_files
from ..core.formats.meshes import check_writable, encode_mesh
from . import arguments
from .reports import encode_report, head_report


def add_parser(commands: arguments.Commands) -> None:
    parser = commands.add_parser(
        "head",
        help="write the mean head, or a random one",
        description="Write a head in mm, Z up, facing -Y.",
    )
    arguments.add_model(parser)
    parser.add_argument("--seed", type=arguments.whole_number, metavar="N", help="a random head")
    arguments.add_output(parser, "an .obj or .ply file")
    arguments.add_report(parser)
    parser.set_defaults(run=run)


def run(args: argparse.Namespace) -> None:
    check_writable(args.output)
    arguments.check_nothing_is_lost([args.model], [args.output, args.report])
    model = arguments.chosen_model(args)
    started = time.perf_counter()
    vertices = model.mean if args.seed is None else model.sample(np.random.default_rng(args.seed))
    report = head_report(model.locate_landmarks(vertices), time.perf_counter() - started, [])
    files = {args.output: encode_mesh(model.mesh(vertices), args.output)}
    if args.report:
        files[args.report] = encode_report(report)
    write_files(files)
