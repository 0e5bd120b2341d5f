"""`headmorph population`: generate heads for a group."""

import argparse
from dataclasses import replace
from pathlib import Path

import numpy as np

from ..core import Group, HeadMorphError, generate_population, measure, read_groups, write_mesh
from ..core.anthropometry import PRESETS, encode_individuals, pick_group, population_warnings
from ..core.formats import Cell, write_files
from ..core.model import USUAL, traits_of
from ..core.texturing import model_colours
from . import arguments
from .progress import counted
from .reports import print_warnings


def configure(parser: argparse.ArgumentParser) -> None:
    parser.description = "Write heads whose measurements follow a group's, and measurements.csv."
    parser.add_argument(
        "source",
        metavar="GROUP",
        help=f"{', '.join(PRESETS)}, or a table of means and SDs or of individuals",
    )
    parser.add_argument(
        "-n", "--count", type=arguments.positive_number, default=10, metavar="N", help="default: 10"
    )
    parser.add_argument("--seed", type=arguments.whole_number, default=0, metavar="N")
    parser.add_argument("--group", metavar="NAME", help="which of a table's groups")
    arguments.add_group_column(parser)
    arguments.add_character(parser)
    arguments.add_model(parser)
    arguments.add_output(parser, "a new or empty folder")
    parser.set_defaults(run=run)


def run(args: argparse.Namespace) -> None:
    if args.output.exists() and (not args.output.is_dir() or any(args.output.iterdir())):
        raise HeadMorphError(f"{args.output} is in use. Choose a new or empty folder.")
    model = arguments.chosen_model(args)
    group = pick_group(groups_in(args.source, args.by), args.group)
    if (character := arguments.chosen_character(args, group.character)) != group.character:
        traits_of(model)
        is_preset = group.character != USUAL
        group = (
            Group.of_character(group.name, model, character)
            if is_preset
            else replace(group, character=character)
        )
    heads = generate_population(model, group, args.count, np.random.default_rng(args.seed))
    people: list[dict[str, Cell]] = []
    shortfalls, tints = [], model_colours(model, args.seed)
    for number, head in enumerate(counted(heads, args.count, "head"), 1):
        name = f"head-{number:0{len(str(args.count))}}.obj"
        write_mesh(replace(model.mesh(head.vertices), colours=next(tints)), args.output / name)
        people.append({"name": name, "group": group.name, **measure(model, head.vertices)})
        shortfalls.append(head.unmet)
    write_files({args.output / "measurements.csv": encode_individuals(people)})
    print(f"Wrote {args.count} heads and measurements.csv to {args.output}")
    print_warnings(population_warnings(model, shortfalls))


def groups_in(source: str, column: str | None) -> list[Group]:
    presets = [Group.preset(name) for name in PRESETS if name == source]
    groups = presets if presets and not Path(source).is_file() else read_groups(source, column)
    print_warnings(groups[0].warnings)
    return groups
