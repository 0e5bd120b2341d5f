"""`headmorph build`: a model from meshes that share a topology."""

import argparse
from pathlib import Path

from ..core.formats import mesh_files
from ..core.learning import MeshFiles, building_steps
from .models import add_building, build_options, write_build
from .progress import with_progress


def configure(parser: argparse.ArgumentParser) -> None:
    parser.description = "Build a model from registered meshes. A vertex at nan is missing."
    add_building(parser, "a model with their topology, whose landmarks and features to take")
    parser.add_argument("--landmarks", type=Path, metavar="FILE", help="on the first mesh")
    parser.set_defaults(run=run)


def run(args: argparse.Namespace) -> None:
    paths = mesh_files(args.meshes)
    options = build_options(args, paths, args.landmarks)
    write_build(with_progress(building_steps(MeshFiles(paths), options))[0], paths, args)
