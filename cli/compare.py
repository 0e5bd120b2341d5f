"""`headmorph compare`: a table and a page of charts for two or more groups."""

import argparse
from dataclasses import replace
from pathlib import Path

from ..core import Group, HeadMorphError, write_comparison
from ..core.anthropometry import FILE_NAMES
from ..core.formats import mesh_files
from . import arguments
from .measure import measure_files
from .population import groups_in
from .working import add_workers


def configure(parser: argparse.ArgumentParser) -> None:
    parser.description = f"Write {' and '.join(FILE_NAMES)}. Differences are from the first group."
    parser.add_argument(
        "sources",
        nargs="+",
        metavar="[LABEL=]GROUP",
        help="a folder of heads or scans, a table (which may hold several groups), female or male",
    )
    arguments.add_group_column(parser)
    arguments.add_model(parser)
    arguments.add_unit(parser)
    add_workers(parser)
    arguments.add_output(parser, "a folder")
    parser.set_defaults(run=run)


def run(args: argparse.Namespace) -> None:
    labelled = [_labelled(source) for source in args.sources]
    outputs = [args.output / name for name in FILE_NAMES]
    arguments.check_nothing_is_lost([Path(source) for _, source in labelled], outputs)
    groups = [group for label, source in labelled for group in _groups(label, source, args)]
    write_comparison(groups, args.output)
    print(f"Wrote {' and '.join(FILE_NAMES)} to {args.output}")


def _labelled(source: str) -> tuple[str, str]:
    """Both the label and the path may hold an equals sign."""
    splits = [(source[:at], source[at + 1 :]) for at, letter in enumerate(source) if letter == "="]
    existing = [split for split in [("", source), *splits] if Path(split[1]).exists()]
    return (existing or splits[::-1] or [("", source)])[0]


def _groups(label: str, source: str, args: argparse.Namespace) -> list[Group]:
    if Path(source).is_dir():
        model, paths = arguments.chosen_model(args), mesh_files([Path(source)])
        people = [
            {key: value for key, value in survey.values.items() if key not in survey.estimated}
            for survey in measure_files(model, paths, args).values()
        ]
        return [Group.of_individuals(label or Path(source).resolve().name, people)]
    groups = groups_in(source, args.by)
    if label and len(groups) > 1:
        raise HeadMorphError(f"{source} holds {len(groups)} groups, so it cannot take one label.")
    return [replace(group, name=label or group.name) for group in groups]
