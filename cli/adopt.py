"""`headmorph adopt`: a model with the topology of your own base mesh."""

import argparse
from dataclasses import replace
from pathlib import Path

from ..core import FitOptions, load_model, read_landmarks, read_mesh
from ..core.formats import encode_landmarks, encode_model, write_files
from ..core.learning import adoption_steps
from . import arguments
from .models import check_model_output, describe
from .progress import with_progress
from .reports import print_warnings


def configure(parser: argparse.ArgumentParser) -> None:
    parser.description = (
        "Give any head mesh, alone or on a body, a model's landmarks, population and expressions."
    )
    parser.add_argument("mesh", type=Path, metavar="MESH")
    parser.add_argument(
        "--model", type=Path, help="whose population to take (default: the starter)"
    )
    parser.add_argument(
        "--landmarks",
        type=Path,
        metavar="FILE",
        help="three or more on the mesh, for a stylised head",
    )
    parser.add_argument(
        "--save-landmarks", type=Path, metavar="FILE", help="write the found ones, to correct them"
    )
    arguments.add_unit(parser)
    arguments.add_output(parser, "a model file, MODEL.npz")
    parser.set_defaults(run=run)


def run(args: argparse.Namespace) -> None:
    check_model_output(args.output)
    inputs = [args.mesh, args.model, args.landmarks]
    arguments.check_nothing_is_lost(inputs, [args.output, args.save_landmarks])
    mesh = replace(read_mesh(args.mesh), palette=None)
    source = load_model(args.model) if args.model else None
    picked = read_landmarks(args.landmarks) if args.landmarks else None
    options = FitOptions(landmarks=picked, mm_per_unit=args.unit)
    adoption, _ = with_progress(adoption_steps(mesh, source, options))
    files = {args.output: encode_model(adoption.model, compact=True)}
    if args.save_landmarks:
        found = adoption.model.locate_landmarks(mesh.vertices)
        files[args.save_landmarks] = encode_landmarks(found, args.save_landmarks)
    write_files(files)
    describe(adoption.model, args.output)
    print_warnings(adoption.warnings)
