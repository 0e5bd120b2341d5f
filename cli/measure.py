"""`headmorph measure`: a table of the measurements of heads."""

import argparse
from pathlib import Path

from ..core import Character, HeadMorphError, MorphableModel
from ..core.anthropometry import (
    catalogue,
    encode_individuals,
    measurement_operator,
    measurement_statistics,
)
from ..core.batch import Survey, survey_files
from ..core.formats import Cell, mesh_files, write_files
from ..core.model import USUAL
from . import arguments
from .progress import counted
from .reports import print_warnings
from .working import add_workers, workers


def configure(parser: argparse.ArgumentParser) -> None:
    parser.description = (
        "Write a row of measurements, in mm and degrees, for each head in any pose. "
        "A raw scan is fitted first."
    )
    parser.add_argument("meshes", nargs="*", type=Path, metavar="MESH", help="files or folders")
    parser.add_argument("--list", action="store_true", help="print the measurements and stop")
    parser.add_argument(
        "--uncertainty",
        action="store_true",
        help="add each measurement's standard deviation, for the scans that are fitted",
    )
    arguments.add_character(parser)
    arguments.add_model(parser)
    arguments.add_unit(parser)
    add_workers(parser)
    parser.add_argument("-o", "--output", type=Path, metavar="TABLE.csv")
    parser.set_defaults(run=run)


def run(args: argparse.Namespace) -> None:
    model = arguments.chosen_model(args)
    if args.list:
        _print_catalogue(model, arguments.chosen_character(args))
        return
    if arguments.chosen_character(args) != USUAL:
        raise HeadMorphError("--sex, --age, --build and --ancestry go only with --list.")
    if not args.meshes or args.output is None:
        raise HeadMorphError("Give one or more meshes and -o TABLE.csv, or --list.")
    paths = mesh_files(args.meshes)
    arguments.check_nothing_is_lost([*paths, args.model], [args.output])
    surveys = measure_files(model, paths, args)
    people: list[dict[str, Cell]] = [
        {"name": str(path), **survey.values} for path, survey in surveys.items()
    ]
    for person, survey in zip(people, surveys.values(), strict=True):
        if args.uncertainty:
            person |= {f"{key} sd": deviation for key, deviation in survey.deviations.items()}
        person |= {"estimated": " ".join(survey.estimated), "notes": " ".join(survey.notes)}
    failed = sum(not survey.values for survey in surveys.values())
    if failed < len(paths):
        write_files({args.output: encode_individuals(sorted(people, key=len, reverse=True))})
    if failed:
        raise HeadMorphError(f"{failed} of {len(paths)} files could not be measured.")


def measure_files(
    model: MorphableModel, paths: list[Path], args: argparse.Namespace
) -> dict[Path, Survey]:
    surveys = {}
    with workers(args, len(paths)) as (executor, width):
        results = survey_files(model, paths, args.unit, executor, width)
        for path, survey in counted(results, len(paths), "file"):
            surveys[path] = survey
            print_warnings(f"{path}: {note}" for note in survey.notes)
    return {path: surveys[path] for path in paths}


def _print_catalogue(model: MorphableModel, character: Character) -> None:
    statistics = measurement_statistics(model).of(character)
    print(f"{'key':26} {'feature':8} {'name':20} {'mean':>6} {'SD':>5}")
    for key, mean, deviation in zip(
        measurement_operator(model).keys, statistics.means, statistics.deviations, strict=True
    ):
        entry = catalogue()[key]
        print(
            f"{key:26} {entry.feature:8} {entry.label:20} {mean:6.1f} {deviation:5.1f} {entry.unit}"
        )
