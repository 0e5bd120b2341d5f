"""`headmorph head`: write the mean head or a random one, with the measurements asked for."""

import argparse
import time
from typing import Any

import numpy as np

from ..core import Head, HeadMorphError, draw_person
from ..core.anthropometry import RESPONSES, SIDES, SOLVERS
from ..core.assembly import check_holds_finish, check_holds_texture
from ..core.formats import check_writable, write_files
from . import arguments, levels
from .progress import progress_bar
from .reports import print_warnings


def configure(parser: argparse.ArgumentParser) -> None:
    parser.description = "Write a head in mm, Z up, facing -Y."
    arguments.add_model(parser)
    parser.add_argument("--seed", type=arguments.whole_number, metavar="N", help="a random head")
    arguments.add_character(parser)
    parser.add_argument(
        "--set",
        nargs="+",
        action="extend",
        default=[],
        type=arguments.setting,
        metavar="KEY=VALUE",
        help="a measurement in mm or degrees, such as al-al=38; see `headmorph measure --list`",
    )
    parser.add_argument(
        "--lock",
        nargs="+",
        action="extend",
        default=[],
        metavar="KEY",
        help="a measurement to hold",
    )
    parser.add_argument(
        "--response",
        choices=RESPONSES,
        default="local",
        help="what follows: the feature (default) or the whole head",
    )
    parser.add_argument("--side", choices=SIDES, help="set only this side, the head's own")
    parser.add_argument("--stylised", action="store_true", help="let --set go past the population")
    parser.add_argument(
        "--solver",
        choices=SOLVERS,
        default="posterior",
        help="rbf is the paper's, and only comes close",
    )
    parser.add_argument("--texture", action="store_true", help="from a model's own colours")
    parser.add_argument(
        "--skin-tone", type=float, metavar="0..1", help="paint skin: 0 is the palest, 1 the darkest"
    )
    arguments.add_finish(parser)
    levels.configure(parser)
    arguments.add_output(parser, "an .obj, .ply or .glb file")
    arguments.add_report(parser)
    parser.set_defaults(run=run)


def run(args: argparse.Namespace) -> None:
    check_writable(args.output)
    _check_looks(args)
    outputs = [
        args.output,
        args.report,
        *levels.outputs(args),
        *arguments.texture_outputs(args, args.skin_tone is not None),
    ]
    arguments.check_nothing_is_lost([args.model], outputs)
    model = arguments.chosen_model(args)
    started = time.perf_counter()
    character, rng = arguments.chosen_character(args), np.random.default_rng(args.seed)
    vertices = None if args.seed is None else draw_person(model, rng, character)
    values = dict(args.set)
    for key, value in args.set:
        if values[key] != value:
            raise HeadMorphError(f"'{key}' is set to both {value:g} and {values[key]:g}.")
    head = Head(model, vertices, character=character).with_measurements(
        values,
        locked=args.lock,
        response=args.response,
        solver=args.solver,
        side=args.side,
        stylised=args.stylised,
    )
    seconds = time.perf_counter() - started
    head = _painted(head, args)
    files = head.files(args.output, lods=args.lods)
    if args.report:
        files[args.report] = head.report(seconds=seconds).encode()
    write_files(files)
    print_warnings(head.warnings)


def _check_looks(args: argparse.Namespace) -> None:
    if args.finish:
        check_holds_finish(args.output)
    if args.skin_tone is not None:
        check_holds_texture(args.output)
    if args.texture and (args.finish or args.skin_tone is not None):
        raise HeadMorphError(
            "--texture takes the model's own colours, and --finish and --skin-tone paint new "
            "skin. Give one or the other."
        )


def _painted(head: Head, args: argparse.Namespace) -> Head:
    controls: dict[str, Any] = {} if args.skin_tone is None else {"tone": args.skin_tone}
    if args.finish or controls:
        paint = head.finished if args.finish else head.textured
        with progress_bar() as show:
            return paint(seed=args.seed, progress=show, **controls)
    has_colours = head.model.colouring is not None
    if args.texture and (not has_colours or args.output.suffix.lower() == ".ply"):
        raise HeadMorphError("--texture needs a model with colours, and an .obj or .glb to write.")
    return head.coloured(seed=args.seed, texture=args.texture) if has_colours else head
