"""Arguments that several commands share."""

import argparse
from collections import defaultdict
from collections.abc import Iterable
from dataclasses import fields, replace
from pathlib import Path

from ..core import Character, HeadMorphError, MorphableModel, load_model, starter_head
from ..core.formats import as_number, folded_name, is_same_file, texture_paths
from ..core.model import ANCESTRIES, SEXES, UNITS_IN_MM, USUAL


def add_model(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--model", type=Path, help="a model file (default: the starter head)")


def chosen_model(args: argparse.Namespace) -> MorphableModel:
    return starter_head() if args.model is None else load_model(args.model)


def add_output(parser: argparse.ArgumentParser, description: str) -> None:
    parser.add_argument("-o", "--output", type=Path, required=True, metavar="OUT", help=description)


def add_report(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--report", type=Path, metavar="R.json", help="also write a JSON report")


def add_finish(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--finish",
        action="store_true",
        help="write a .glb with skin maps, expression keys, eyes, brows, lashes and a rig",
    )


def add_unit(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--unit", type=_unit, help="the input's unit: mm, cm, in, m, or its length in mm"
    )


def add_group_column(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--by", metavar="COLUMN", help="a table's column of labels (default: group)"
    )


def add_character(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--sex", type=_sex, help="female, male, or from 0 (female) to 1 (male)")
    parser.add_argument("--age", type=float, metavar="YEARS", help="from 1 to 90")
    parser.add_argument("--build", type=float, help="from -1 (gaunt) to 1 (heavy)")
    parser.add_argument(
        "--ancestry",
        type=float,
        nargs=len(ANCESTRIES),
        metavar=tuple(name.upper() for name in ANCESTRIES),
        help="parts of each, such as 1 0 1",
    )


def chosen_character(args: argparse.Namespace, otherwise: Character = USUAL) -> Character:
    given = {field.name: getattr(args, field.name) for field in fields(Character)}
    return replace(otherwise, **{name: own for name, own in given.items() if own is not None})


def _sex(text: str) -> float:
    try:
        return float(SEXES.index(text.lower()) if text.lower() in SEXES else text)
    except ValueError as error:
        message = f"'{text}' is not {', '.join(SEXES)} or a number from 0 to 1"
        raise argparse.ArgumentTypeError(message) from error


def _unit(text: str) -> float:
    try:
        length = UNITS_IN_MM.get(text.lower()) or float(text)
    except ValueError:
        length = 0.0
    if not 0.0 < length < float("inf"):
        message = f"'{text}' is not one of {', '.join(UNITS_IN_MM)}, nor a positive number"
        raise argparse.ArgumentTypeError(message)
    return length


def positive_number(text: str) -> int:
    if not text.isdecimal() or not int(text):
        raise argparse.ArgumentTypeError(f"'{text}' is not a whole number of 1 or more")
    return int(text)


def whole_number(text: str) -> int:
    if not text.isdecimal():
        raise argparse.ArgumentTypeError(f"'{text}' is not a whole number of 0 or more")
    return int(text)


def setting(text: str) -> tuple[str, float]:
    key, _, value = text.partition("=")
    number = as_number(value.strip())
    if number is None:
        raise argparse.ArgumentTypeError(f"'{text}' is not a key and a number, such as al-al=38")
    return key.strip().lower(), number


def texture_outputs(args: argparse.Namespace, is_painted: bool = False) -> tuple[Path, ...]:
    """What `--texture`, or another option that paints the head, writes beside the output."""
    is_beside = (args.texture or is_painted) and args.output.suffix.lower() == ".obj"
    return texture_paths(args.output) if is_beside else ()


def check_nothing_is_lost(inputs: Iterable[Path | None], outputs: Iterable[Path | None]) -> None:
    taken: dict[str, list[tuple[Path, str]]] = defaultdict(list)
    for path in filter(None, inputs):
        taken[folded_name(str(path.resolve()))].append((path, "an input"))
    for path in filter(None, outputs):
        namesakes = taken[folded_name(str(path.resolve()))]
        for other, role in namesakes:
            if is_same_file(path, other):
                raise HeadMorphError(f"{path} is also {role}. Choose another name.")
        namesakes.append((path, "another output"))
