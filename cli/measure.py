"""`headmorph measure`: a table of the measurements of heads."""

import argparse
from pathlib import Path

from ..core import HeadMorphError, MorphableModel, measure, read_mesh
from ..core.anthropometry.catalogue import catalogue
from ..core.anthropometry.gauge import gauge_of
from ..core.anthropometry.group_tables import encode_individuals
from ..core.anthropometry.posture import as_shape, relative_size
from ..core.anthropometry.spread import spread_of
from ..core.formats.files import write_files
from ..core.formats.tables import Cell
from ..core.model.units import UNITS_IN_MM, likely_units, nearest_unit
from . import arguments
from .reports import print_warnings


def add_parser(commands: arguments.Commands) -> None:
    parser = commands.add_parser(
        "measure",
        help="measure heads",
        description="Write a row of measurements, in mm and degrees, for each head in any pose.",
    )
    parser.add_argument("meshes", nargs="*", type=Path, metavar="MESH", help="files or folders")
    parser.add_argument("--list", action="store_true", help="print the measurements and stop")
    arguments.add_model(parser)
    arguments.add_unit(parser)
    parser.add_argument("-o", "--output", type=Path, metavar="TABLE.csv")
    parser.set_defaults(run=run)


def run(args: argparse.Namespace) -> None:
    model = arguments.chosen_model(args)
    if args.list:
        _print_catalogue(model)
        return
    if not args.meshes or args.output is None:
        raise HeadMorphError("Give one or more meshes and -o TABLE.csv, or --list.")
    paths = arguments.mesh_files(args.meshes)
    arguments.check_nothing_is_lost([*paths, args.model], [args.output])
    people: list[dict[str, Cell]] = [
        {"name": str(path), **measure_file(model, path, args.unit)} for path in paths
    ]
    write_files({args.output: encode_individuals(people)})


def measure_file(model: MorphableModel, path: Path, mm_per_unit: float | None) -> dict[str, float]:
    vertices = read_mesh(path).vertices
    try:
        shape = as_shape(model, vertices)
        measure(model, shape)
    except HeadMorphError as error:
        raise HeadMorphError(f"Cannot measure {path}. {error}") from error
    if mm_per_unit is None:
        mm_per_unit = nearest_unit(1.0 / relative_size(model, shape), likely_units(None))
        if mm_per_unit not in UNITS_IN_MM.values():
            print_warnings([f"{path} is in no usual unit, so its size is assumed. Give --unit."])
    return measure(model, mm_per_unit * shape)


def _print_catalogue(model: MorphableModel) -> None:
    spread = spread_of(model)
    print(f"{'key':26} {'feature':8} {'name':20} {'mean':>6} {'SD':>5}")
    for key, mean, deviation in zip(
        gauge_of(model).keys, spread.means, spread.deviations, strict=True
    ):
        entry = catalogue()[key]
        print(
            f"{key:26} {entry.feature:8} {entry.label:20} {mean:6.1f} {deviation:5.1f} {entry.unit}"
        )
