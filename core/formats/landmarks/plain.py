"""Landmarks in lines of text: tables, both kinds of .pts, TPS, and Slicer's .fcsv."""

import re
from collections.abc import Sequence

from ...runtime import HeadMorphError
from ..tables import as_number, as_text, bare_title, is_missing, is_summary_label, split_rows

# Each point's name, or "", and its place, or None if it was not marked.
Marks = list[tuple[str, Sequence[float] | None]]

_NAME_TITLES = ("name", "label", "landmark", "id")
_NOT_PLACED = (9999.0, -9999.0, -999.0)  # on every axis; the first is Landmark Editor's


def from_table(text: str, axes: str) -> Marks:
    """Without a header, a row is an optional name and then the coordinates."""
    marks: Marks = []
    columns: list[int] = []
    is_ras = False
    rows = [(line, _trimmed(cells)) for line, cells in split_rows(text)]
    width = max((len(cells) for _, cells in rows[-3:]), default=0)
    for line, cells in rows:
        if not marks and (header := _header(cells, axes)):
            columns = header
            is_ras = {"r", "a", "s", "x"} & set(map(bare_title, cells)) == set("ras")
            continue
        if not marks and _is_preamble(cells, axes, width):
            continue  # a title, a count of points, or a header in other words
        if not columns and all(map(is_missing, cells[1:])):
            marks.append(("", None))
            continue
        columns = columns or _columns(cells, width, axes, line)
        name, *values = (cells[index] if 0 <= index < len(cells) else "" for index in columns)
        if len(name) < 4 or not is_summary_label(name):  # se is sellion, not a standard error
            marks.append((as_text(name), _point(values, line)))
    return in_lps(marks, "RAS") if is_ras else marks


def _is_preamble(cells: list[str], axes: str, width: int) -> bool:
    if len(cells) >= len(axes) and all(map(is_missing, cells[-len(axes) :])):
        return cells[-1] == "-" and not cells[0].strip("-")  # a row of units
    numbers = [number for number in map(as_number, cells) if number is not None]
    # Passing over a spoiled first point would shift the numbers of all the others.
    is_spoiled_point = len(cells) == width and any(number % 1 for number in numbers)
    return len(numbers) < 2 and not is_spoiled_point


def _trimmed(cells: list[str]) -> list[str]:
    return cells[: max((index + 1 for index, cell in enumerate(cells) if cell), default=0)]


def _header(cells: list[str], axes: str) -> list[int]:
    """The column of the names, or -1, and those of the axes. Empty if this is no header."""
    titles = [bare_title(cell) for cell in cells]
    for system in ("lps", "ras"):  # as in Slicer's table of control points
        if set(system) <= set(titles) and "x" not in titles:
            titles = [dict(zip(system, "xyz", strict=True)).get(t, t) for t in titles]
    if not set(axes) <= set(titles):
        if len(set("xyz") & set(titles)) > 1 and all(as_number(cell) is None for cell in cells):
            raise HeadMorphError(f"Its header has no column {min(set(axes) - set(titles))}.")
        return []
    if "z" in titles and "z" not in axes:
        raise HeadMorphError("Its points have a z, but pixels are wanted. Give x and y.")
    named = [titles.index(title) for title in _NAME_TITLES if title in titles]
    others = [index for index, title in enumerate(titles) if title not in tuple(axes)]
    return [[*named, *others, -1][0], *map(titles.index, axes)]


def _columns(cells: list[str], width: int, axes: str, line: int) -> list[int]:
    numbers = [as_number(cell) for cell in cells]
    # A number before the coordinates is a name only if it is whole.
    first = int(numbers[0] is None or (width > len(axes) and numbers[0] == round(numbers[0])))
    if any(number is not None for number in numbers[first + len(axes) :]):
        raise HeadMorphError(
            f"Line {line} has more than {len(axes)} coordinates. Add a header that names "
            f"{', '.join(axes)}; with decimal commas, split the cells by semicolons."
        )
    return [first - 1, *range(first, first + len(axes))]


def _point(values: Sequence[str], line: int) -> list[float] | None:
    if all(map(is_missing, values)):
        return None
    numbers = [as_number(value) for value in values]
    if None in numbers:
        cell = values[numbers.index(None)][:40]
        raise HeadMorphError(
            f"Line {line} does not have {len(values)} numbers: it has '{cell}'. Correct it."
        )
    if len(set(numbers)) == 1 and numbers[0] in _NOT_PLACED:
        return None
    return [number for number in numbers if number is not None]


def from_pts(text: str) -> Marks:
    """iBUG's, with points between braces, or Landmark Editor's, with a name before each."""
    head = re.match(r"\s*version.*\s+(?:n_points\s*:\s*)?(\d{1,9})\s*\n", text, re.IGNORECASE)
    if head is None:
        raise HeadMorphError("It has no count of points after its version. Export it again.")
    body = re.sub("[{}]", "", text[head.end() :])
    rows = split_rows("\n" * head[0].count("\n") + body)
    if len(rows) != int(head[1]):
        raise HeadMorphError(f"It promises {head[1]} points and holds {len(rows)}. Copy it again.")
    first = int("{" not in text)
    return [("".join(cells[:first]), _point(cells[first:], line)) for line, cells in rows]


def from_tps(text: str) -> list[tuple[list[str], Marks]]:
    """Each specimen's ID and image, and its landmarks. Curves are passed over."""
    specimens: list[tuple[list[str], Marks]] = []
    counts: list[int] = []
    is_open = False
    for line, content in enumerate(text.split("\n"), start=1):
        key, equals, value = (part.strip() for part in content.partition("="))
        if equals:
            is_open = key.upper() in ("LM", "LM3")
        if equals and is_open:
            specimens.append(([], []))
            counts.append(int(value) if value.isdecimal() and len(value) < 10 else -1)
        elif specimens and key.upper() in ("ID", "IMAGE"):
            specimens[-1][0].append(value)
        elif specimens and key.upper() == "SCALE" and (scale := as_number(value)):
            marks = specimens[-1][1]
            # A photo's points stay in its pixels.
            marks[:] = [(n, [scale * x for x in p] if p and len(p) == 3 else p) for n, p in marks]
        elif is_open and key:
            point = _point(key.split(), line)
            specimens[-1][1].append(("", None if point and set(point) == {-1.0} else point))
    if counts != [len(marks) for _, marks in specimens]:
        raise HeadMorphError("An LM= line does not match the points after it. Copy it again.")
    return specimens


def from_fcsv(text: str) -> Marks:
    system = re.search(r"^#\s*CoordinateSystem\s*=\s*(\w+)", text, re.MULTILINE)
    titles = re.search(r"^#\s*columns\s*=\s*(.*)", text, re.MULTILINE)
    if titles is None:
        raise HeadMorphError("It has no '# columns' line. Save it again from Slicer.")
    # Some versions break a row with a carriage return before its last cells.
    text = re.sub(r"\n+(?=,(?:[^,\n]*,){0,2}[^,\n]*$)", "", text, flags=re.MULTILINE)
    marks = from_table(f"{text[: titles.start()]}{text[titles.start(1) :]}", "xyz")
    return in_lps(marks, system[1] if system else "RAS")


def in_lps(marks: Marks, system: str) -> Marks:
    """Slicer saves meshes in LPS. Older markups call RAS 0, and LPS 1."""
    if system.upper() in ("LPS", "1"):
        return marks
    if system.upper() not in ("RAS", "0"):
        raise HeadMorphError(f"Its coordinates are in '{system}'. Save it in LPS or RAS.")
    return [(name, p and [*(-x for x in p[:2]), *p[2:]]) for name, p in marks]
