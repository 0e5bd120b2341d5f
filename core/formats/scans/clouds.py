"""Point clouds as delimited text: .xyz, .asc, .txt, .csv and Leica's .pts."""

import re
from dataclasses import dataclass

import numpy as np

from ...geometry import Floats, Mesh
from ...runtime import HeadMorphError
from ..arrays import unit_colours
from ..tables import (
    as_number,
    bare_title,
    guess_delimiter,
    is_missing,
    is_summary_label,
    split_rows,
)

_SAMPLE_CHARACTERS = 1 << 15  # enough to hold any preamble, and to tell the columns from
_LEAST_SCAN_POINTS = 1000  # landmark sets have up to some hundreds, and a face's scan far more
_COLOUR_TITLES = (("r", "g", "b"), ("red", "green", "blue"), ("rf", "gf", "bf"))
# CloudCompare and numpy write the header as a comment.
_COMMENTED_HEADER = re.compile(r"^[ \t]*(?://|#)(?=.*\bx\b)(?=.*\by\b)(?=.*\bz\b)", re.I | re.M)


@dataclass(frozen=True)
class _Layout:
    first_line: int
    axes: list[int]
    colours: list[int]
    titles: list[str]  # of the last row before the points that is as wide as they are


def parse_cloud(text: str) -> Mesh:
    """A title or a count of points before the first row is passed over."""
    layout = _layout(text)
    try:
        values = _plain_values(text, layout)
    except ValueError:
        values = _written_values(text, layout)
    has_colours = bool(layout.colours) and np.isfinite(values[:, 3:]).all()
    return Mesh(values[:, :3], colours=unit_colours(values[:, 3:]) if has_colours else None)


def is_cloud(start: str) -> bool:
    """Whether a text that starts so is a scan, rather than landmarks or measurements."""
    if start.count("\n") < _LEAST_SCAN_POINTS or re.match(r"\s*version", start, re.IGNORECASE):
        return False
    try:
        titles = _layout(start).titles
    except HeadMorphError:
        return False
    return not titles or set("xyz") <= set(titles)


def _layout(text: str) -> _Layout:
    sample = text[:_SAMPLE_CHARACTERS].rpartition("\n")[0] if text[_SAMPLE_CHARACTERS:] else text
    rows = split_rows(_COMMENTED_HEADER.sub("", sample))
    counts = [sum(as_number(cell) is not None for cell in cells) for _, cells in rows]
    if max(counts, default=0) < 3:
        raise HeadMorphError("No line starts with three numbers.")
    width = len(rows[max(n for n, count in enumerate(counts) if count >= 3)][1])
    first = next(
        n
        for n, count in enumerate(counts)
        if count >= 3 or (count == 2 and len(rows[n][1]) == width)
    )
    body = [cells for _, cells in rows[first:] if len(cells) >= 3]
    headers = [[bare_title(cell) for cell in cells] for _, cells in rows[:first]]
    for titles in (titles for titles in headers if len(set("xyz") & set(titles)) > 1):
        if lacking := sorted(set("xyz") - set(titles)):
            raise HeadMorphError(f"Its header has no column {lacking[0]}.")
        if len(titles) <= width + 1:  # a longer one is a sentence
            channels = next((names for names in _COLOUR_TITLES if set(names) <= set(titles)), ())
            axes, colours = ([titles.index(name) for name in names] for names in ("xyz", channels))
            return _Layout(rows[first][0], axes, colours, titles)
    start = int(width > 3 and _is_identifier([cells[0] for cells in body]))
    titles = next((titles for titles in reversed(headers) if len(titles) == width), [])
    return _Layout(
        rows[first][0], [start, start + 1, start + 2], _channels(body, start + 3), titles
    )


def _is_identifier(cells: list[str]) -> bool:
    """Names, or whole numbers that only rise. A grid's x comes round again, or stands still."""
    numbers = np.array([as_number(cell) for cell in cells], float)
    is_count = len(cells) > 3 and all(map(str.isdecimal, cells)) and (np.diff(numbers) > 0).all()
    return bool(is_count or np.isnan(numbers).all())


def _channels(body: list[list[str]], start: int) -> list[int]:
    """Three columns of bytes: at once, after an intensity, or after a normal."""
    width = min(map(len, body))
    for first in (start + 1,) if width == start + 4 else (start, start + 3):
        cells = [cell for row in body for cell in row[first : first + 3]]
        is_whole = first + 3 <= width and all(c.isdecimal() and len(c) < 4 for c in cells)
        if is_whole and 1 < max(map(int, cells)) <= 255:
            return [first, first + 1, first + 2]
    return []


def _plain_values(text: str, layout: _Layout) -> Floats:
    """The quick way, for the millions of rows that programs write."""
    body = text.split("\n", layout.first_line - 1)[-1]
    delimiter = guess_delimiter([line for line in body[:4000].split("\n") if line.strip()])
    if any(
        is_summary_label(line.split(delimiter)[0])
        for line in body[-2000:].split("\n")
        if line.strip()
    ):
        raise ValueError("It ends in a row of totals.")
    if delimiter != "," and "." not in body:
        body = body.replace(",", ".")
    columns = layout.axes + layout.colours
    return np.loadtxt(
        body.split("\n"), delimiter=delimiter, usecols=columns, ndmin=2, comments=None
    )


def _written_values(text: str, layout: _Layout) -> Floats:
    values = []
    for line, cells in split_rows(text):
        is_count = len(cells) == 1 and cells[0].isdecimal()  # of the next scan in a .pts
        if line < layout.first_line or is_count or is_summary_label(cells[0]):
            continue
        chosen = [cells[n] if n < len(cells) else "?" for n in layout.axes + layout.colours]
        numbers = [as_number(cell) for cell in chosen]
        if any(n is None and not is_missing(c) for n, c in zip(numbers[:3], chosen, strict=False)):
            raise HeadMorphError(
                f"Line {line} does not have three numbers: {' '.join(cells)[:60]}."
            )
        values.append(numbers)
    return np.array(values, float).reshape(-1, 3 + len(layout.colours))
