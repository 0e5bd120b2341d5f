"""Tables of measurements: a row for each person, or a row for each mean and SD."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from pathlib import Path

from ...formats import Cell, FilePath, as_number, as_text, encode_table, read_text, split_rows
from ...runtime import HeadMorphError
from ..definitions import catalogue
from .groups import Group

Row = tuple[int, dict[str, str]]

_SYNONYMS = {
    "key": "measurement",
    "average": "mean",
    "std": "sd",
    "stdev": "sd",
    "standard deviation": "sd",
    "n": "count",
}
_MISSING = ("", "na", "n/a", "nan", "-")


def read_groups(path: FilePath, by: str | None = None) -> list[Group]:
    """The groups in a table, split by the column `by`: "group" if there is one.

    The header has either measurement, mean and sd, or the keys of measurements for a table of
    individuals. Other columns are ignored.
    """
    text = read_text(path)
    try:
        titles, rows = _titled_rows(text)
        column = "group" if by is None else _title(by)
        if by is not None and column not in titles:
            raise HeadMorphError(f"It has no column '{by}', only {', '.join(titles)}.")
        members: dict[str, list[Row]] = defaultdict(list)
        for line, cells in rows:
            members[as_text(cells.get(column, "")) or Path(path).stem].append((line, cells))
        build = _from_summary if "mean" in titles else _from_individuals
        return [build(name, own) for name, own in members.items()]
    except HeadMorphError as error:
        raise HeadMorphError(f"Cannot read {path}. {error}") from error


def encode_individuals(people: Sequence[Mapping[str, Cell]]) -> bytes:
    """A row for each person, and a column for every key that any of them has."""
    titles = list(dict.fromkeys(key for person in people for key in person))
    return encode_table([titles, *([person.get(key) for key in titles] for person in people)])


def _title(cell: str) -> str:
    """A column's title or a measurement's name, as a key."""
    words = (
        cell.lower().replace("\N{EN DASH}", "-").removesuffix("(mm)").removesuffix("(deg)").strip()
    )
    labels = {measurement.label.lower(): key for key, measurement in catalogue().items()}
    return (_SYNONYMS | labels).get(words, words)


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


def _from_summary(name: str, rows: list[Row]) -> Group:
    means, deviations, counts = {}, {}, {}
    for line, cells in rows:
        key = _title(cells.get("measurement", ""))
        mean, deviation, count = (_number(line, cells, title) for title in ("mean", "sd", "count"))
        if mean is None or deviation is None:
            raise HeadMorphError(f"Line {line} needs a mean and an SD.")
        if key in means:
            raise HeadMorphError(f"Line {line} gives '{key}' a second time.")
        means[key], deviations[key] = mean, deviation
        if count is not None:
            counts[key] = int(count)
    return Group(name, means, deviations, counts or None)


def _from_individuals(name: str, rows: list[Row]) -> Group:
    people = [
        {
            key: _number(line, cells, key)
            for key in cells
            if key in catalogue() and key not in cells.get("estimated", "").split()
        }
        for line, cells in rows
    ]
    return Group.of_individuals(
        name, [{k: v for k, v in person.items() if v is not None} for person in people]
    )


def _number(line: int, cells: dict[str, str], title: str) -> float | None:
    cell = cells.get(title, "")
    number = as_number(cell)
    if (number is None and cell.lower() not in _MISSING) or abs(number or 0.0) > 1e12:
        raise HeadMorphError(f"Line {line} has '{cell}' for {title}, which is not a usable number.")
    return number
