"""`headmorph import`: a model from the files of a published one."""

import argparse
from pathlib import Path

from ..core import load_model, save_model, starter_head
from ..core.learning import KINDS, import_steps
from . import arguments
from .models import check_model_output, describe
from .progress import with_progress
from .reports import print_warnings


def configure(parser: argparse.ArgumentParser) -> None:
    parser.description = f"Import {KINDS}."
    parser.add_argument("path", type=Path, metavar="PATH")
    parser.add_argument(
        "--onto",
        metavar="starter|MODEL.npz",
        help="carry its population onto that head's mesh, which keeps its UVs, keys and eyes",
    )
    arguments.add_unit(parser)
    arguments.add_output(parser, "a model file, MODEL.npz")
    parser.set_defaults(run=run)


def run(args: argparse.Namespace) -> None:
    check_model_output(args.output)
    file = None if args.onto in (None, "starter") else Path(args.onto)
    arguments.check_nothing_is_lost([args.path, file], [args.output])
    onto = load_model(file) if file else starter_head() if args.onto else None
    (model, warnings), _ = with_progress(import_steps(args.path, args.unit, onto))
    save_model(model, args.output)
    describe(model, args.output)
    print_warnings(warnings)
