"""Tables of measurements: a row for each person, or a row for each mean and SD."""

import difflib
import re
from collections import Counter, defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import cache
from pathlib import Path

from ...formats import (
    Cell,
    FilePath,
    as_number,
    as_text,
    encode_table,
    is_missing,
    is_summary_label,
    read_text,
    split_rows,
)
from ...runtime import Code, HeadMorphError, Notice
from ..definitions import catalogue
from .groups import Group, group_key

Row = tuple[int, dict[str, str]]

_SYNONYMS = {
    "key": "measurement",
    "average": "mean",
    "std": "sd",
    "stdev": "sd",
    "standard deviation": "sd",
    "n": "count",
}
_MISSING_CODE = re.compile(r"(-99+|999+)([.,][09]*)?")
_UNIT = re.compile(r"[(\[]?(mm|deg|degrees|°|-|)[)\]]?")
_LARGEST = 1000.0  # mm or degrees: a head's circumference is under 700
_LIKENESS = 0.75  # from which a column's title is taken for a slip: one letter in four


def read_groups(path: FilePath, by: str | None = None) -> list[Group]:
    """Return the Groups in the table at `path`, whose values are in mm or degrees.

    The rows are split by the column `by`, or else by "group" if there is one. The header has either
    measurement, mean and sd, or the keys of measurements for a table of individuals. Other columns
    are ignored. Each group's `warnings` say what was amended. Raises HeadMorphError if the file is
    not such a table, or has no such column.
    """
    text = read_text(path)
    try:
        titles, rows = _titled_rows(text)
        column = "group" if by is None else _title(by)
        if by is not None and column not in titles:
            raise HeadMorphError(f"It has no column '{by}', only {', '.join(titles)}.")
        notes = _misspellings(titles)
        build = _from_summary if {"measurement", "mean"} <= set(titles) else _from_individuals
        members = _members(_without_summaries(rows, titles, column, notes), column, notes)
        groups = [build(name or Path(path).stem, own, notes) for name, own in members.items()]
        warnings = tuple(Notice(Code.TABLE_AMENDED, f"{Path(path).name}: {note}") for note in notes)
        return [replace(group, warnings=warnings) for group in groups]
    except HeadMorphError as error:
        raise HeadMorphError(f"Cannot read {path}. {error}") from error


def encode_individuals(people: Sequence[Mapping[str, Cell]]) -> bytes:
    """A row for each person, and a column for every key that any of them has."""
    titles = list(dict.fromkeys(key for person in people for key in person))
    return encode_table([titles, *([person.get(key) for key in titles] for person in people)])


def _title(cell: str) -> str:
    """A column's title or a measurement's name, as a key."""
    return _known_titles().get(_spelling(cell), cell.lower().strip())


def _spelling(cell: str) -> str:
    words = re.sub(r"[\s_\u2010-\u2015\u2212-]+", "-", group_key(cell))
    return re.sub(r"-?[(\[](mm|deg|degrees|°)[)\]]$|-mm$", "", words)


@cache
def _known_titles() -> dict[str, str]:
    labels = {measurement.label: key for key, measurement in catalogue().items()}
    own = {key: key for key in (*catalogue(), "group", "measurement", "mean", "sd", "count")}
    return {_spelling(title): key for title, key in (_SYNONYMS | labels | own).items()}


def _misspellings(titles: list[str]) -> list[str]:
    absent = {word: key for word, key in _known_titles().items() if key not in titles}
    notes = []
    for title in (title for title in titles if title not in _known_titles().values()):
        for word in difflib.get_close_matches(_spelling(title), absent, 1, _LIKENESS):
            notes.append(f"The column '{title}' was ignored. Is it '{absent[word]}'?")
    return notes


def _without_summaries(rows: list[Row], titles: list[str], by: str, notes: list[str]) -> list[Row]:
    """Without rows of units, totals, means and the like."""
    figures = [title for title in titles if title in (*catalogue(), "mean", "sd")]
    group_sizes = Counter(cells.get(by, "") for _, cells in rows)
    has_min = any(cell.lower() == "min" for _, cells in rows for cell in cells.values())

    def marks_summary(title: str, cells: dict[str, str]) -> bool:
        label = cells[title]
        if title not in (titles[0], "name", "id", "measurement", by) or not is_summary_label(label):
            return False
        if label.lower() == "max" and not has_min:
            return False  # a person's name
        if title != by:
            return True
        # A group may be called SD. Then its row names a measurement, or it has other members.
        return not cells["measurement"] if "measurement" in cells else group_sizes[label] == 1

    kept: list[Row] = []
    for line, cells in rows:
        labels = [cell for title, cell in cells.items() if marks_summary(title, cells)]
        if labels:
            notes.append(f"Line {line}, '{labels[0]}', sums up others, and was left out.")
        elif kept or not all(_UNIT.fullmatch(cells.get(title, "")) for title in figures):
            kept.append((line, cells))
    if not kept:
        raise HeadMorphError("It has a header but no rows.")
    return kept


def _members(rows: list[Row], column: str, notes: list[str]) -> dict[str, list[Row]]:
    """By each group's name as it is mostly spelt."""
    names = [as_text(cells.get(column, "")) for _, cells in rows]
    usual: dict[str, str] = {}
    for name, _ in Counter(names).most_common():
        if usual.setdefault(group_key(name), name) != name:
            notes.append(f"The group '{name}' was taken for '{usual[group_key(name)]}'.")
    members: dict[str, list[Row]] = defaultdict(list)
    for name, row in zip(names, rows, strict=True):
        members[usual[group_key(name)]].append(row)
    return members


def _titled_rows(text: str) -> tuple[list[str], list[Row]]:
    rows = split_rows(text)
    for index, (_, cells) in enumerate(rows):
        titles = [_title(cell) for cell in cells]
        is_summary = {"measurement", "mean", "sd"} <= set(titles)
        if not is_summary and (
            catalogue().keys().isdisjoint(titles)
            or any(as_number(cell) is not None for cell in cells)
        ):
            continue
        repeated = [title for title in titles if title in catalogue() and titles.count(title) > 1]
        if repeated:
            raise HeadMorphError(f"It has two columns for '{repeated[0]}'.")
        if index + 1 == len(rows):
            raise HeadMorphError("It has a header but no rows.")
        for line, row in rows[index + 1 :]:
            if any(row[len(titles) :]):
                raise HeadMorphError(f"Line {line} has more cells than the header.")
        return titles, [
            (line, dict(zip(titles, row, strict=False))) for line, row in rows[index + 1 :]
        ]
    raise HeadMorphError(
        "It needs a header: measurement,mean,sd for a summary, or keys such as al-al,n-sn for "
        "individuals."
    )


def _from_summary(name: str, rows: list[Row], notes: list[str]) -> Group:
    means, deviations, counts = {}, {}, {}
    for line, cells in rows:
        key = _title(cells.get("measurement", ""))
        mean, deviation, count = (
            _number(line, cells, title, notes) for title in ("mean", "sd", "count")
        )
        if mean is None or deviation is None:
            raise HeadMorphError(f"Line {line} needs a mean and an SD.")
        if key in means:
            raise HeadMorphError(f"Line {line} gives '{key}' a second time.")
        means[key], deviations[key] = mean, deviation
        if count is not None:
            counts[key] = int(count)
    return Group(name, means, deviations, counts or None)


def _from_individuals(name: str, rows: list[Row], notes: list[str]) -> Group:
    people = [
        {
            key: _number(line, cells, key, notes)
            for key in cells
            if key in catalogue() and key not in cells.get("estimated", "").split()
        }
        for line, cells in rows
    ]
    return Group.of_individuals(
        name, [{k: v for k, v in person.items() if v is not None} for person in people]
    )


def _number(line: int, cells: dict[str, str], title: str, notes: list[str]) -> float | None:
    cell = cells.get(title, "")
    number = as_number(cell)
    if number is None and is_missing(cell):
        return None
    if title != "count" and _MISSING_CODE.fullmatch(cell):
        notes.append(f"Line {line} has {cell} for {title}, which was taken to mean no value.")
        return None
    is_distance = title in catalogue() and catalogue()[title].kind in ("distance", "arc")
    least, most = 0.0 if is_distance else -_LARGEST, 1e12 if title == "count" else _LARGEST
    if number is None or not least <= number <= most:
        raise HeadMorphError(f"Line {line} has '{cell}' for {title}, which is not a usable number.")
    return number
