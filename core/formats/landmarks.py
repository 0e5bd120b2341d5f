"""Files of named points: rows of name, x, y, z, or JSON that maps names to points."""

import json

import numpy as np

from ..errors import HeadMorphError
from ..geometry.arrays import Floats
from .files import FilePath, read_text
from .tables import as_number, split_rows

_COUNTS = {"xy": "two", "xyz": "three"}


def read_landmarks(path: FilePath, axes: str = "xyz") -> dict[str, Floats]:
    """Each name's position: (3,), or (2,) with `axes="xy"`. The report of a fit is such a file."""
    text = read_text(path)
    try:
        points = (_from_json if text.lstrip().startswith("{") else _from_table)(text, axes)
        if not points:
            raise HeadMorphError(f"It has no row of a name and {_COUNTS[axes]} numbers.")
    except HeadMorphError as error:
        raise HeadMorphError(
            f"Cannot read {path}. {error} Write one landmark a line, as in: name,{','.join(axes)}"
        ) from error
    return points


def _from_json(text: str, axes: str) -> dict[str, Floats]:
    try:
        content = json.loads(text)
        named = content.get("landmarks", content)
        return {name: np.array(point, float).reshape(len(axes)) for name, point in named.items()}
    except (ValueError, TypeError, AttributeError, RecursionError) as error:
        raise HeadMorphError(f"It is not JSON that maps names to x, y, z ({error}).") from error


def _from_table(text: str, axes: str) -> dict[str, Floats]:
    points: dict[str, Floats] = {}
    columns = list(range(len(axes) + 1))
    for line, cells in split_rows(text):
        titles = [cell.lower() for cell in cells]
        if not points and len(cells) > len(axes) and set(axes) <= set(titles):
            others = [index for index, title in enumerate(titles) if title not in ("x", "y", "z")]
            named = [index for index in others if titles[index] in ("name", "label", "landmark")]
            columns = [(named or others)[0], *map(titles.index, axes)]
            continue
        name, *values = (cells[index] if index < len(cells) else "" for index in columns)
        numbers = [as_number(value) for value in values]
        if not points and numbers == [None] * len(axes):
            continue  # a title or a header
        if None in numbers or not name:
            raise HeadMorphError(f"Line {line} is not a name and {_COUNTS[axes]} numbers.")
        if name in points:
            raise HeadMorphError(f"Line {line} gives '{name}' a second time.")
        points[name] = np.array(numbers)
    return points
