"""Reading any landmark file, by what it holds rather than by its extension."""

import re
from collections.abc import Sequence
from pathlib import PureWindowsPath
from typing import Literal

import numpy as np

from ...geometry import Floats
from ...runtime import HeadMorphError
from ..files import FilePath, read_text
from ..limits import MOST_LANDMARK_BYTES
from . import plain, structured
from .plain import Marks


def read_landmarks(
    path: FilePath,
    axes: Literal["xyz", "xy"] = "xyz",
    *,
    names: Sequence[str] = (),
    specimen: str = "",
) -> dict[str, Floats]:
    """Return each landmark's position in the file at `path`, by name, in the file's unit.

    A position is (3,), or (2,) with `axes="xy"`. The report of a fit is such a file. Points with no
    names are called "1", "2" and so on. `names` gives or replaces them, in order, and an empty one
    drops its point. `specimen` is the ID or the image of one of a TPS file's sets. Raises
    HeadMorphError if the file cannot be read as landmarks.
    """
    text = read_text(path, MOST_LANDMARK_BYTES)
    try:
        return _by_name(_marks(text, axes, specimen), axes, names)
    except HeadMorphError as error:
        raise HeadMorphError(f"Cannot read {path}. {error}") from error


def _marks(text: str, axes: str, specimen: str) -> Marks:
    start = text.lstrip()[:1]
    if start in ("{", "["):
        return structured.from_json(text)
    if start == "<":
        return structured.from_picked_points(text)
    if re.search(r"^#\s*Markups fiducial", text[:400], re.MULTILINE | re.IGNORECASE):
        return plain.from_fcsv(text)
    if re.search(r"^[ \t]*LM3?[ \t]*=", text, re.MULTILINE | re.IGNORECASE):
        return _chosen(plain.from_tps(text), specimen)
    if re.match(r"\s*version[: ]\s*\d", text, re.IGNORECASE):
        return plain.from_pts(text)
    return plain.from_table(text, axes)


def _chosen(specimens: list[tuple[list[str], Marks]], wanted: str) -> Marks:
    def stem(name: str) -> str:
        return PureWindowsPath(name).stem.lower()

    found = [marks for labels, marks in specimens if stem(wanted) in map(stem, labels)]
    if len(specimens) > 1 and len(found) != 1:
        raise HeadMorphError(
            f"It holds {len(specimens)} specimens, and {len(found)} of them have the ID or the "
            f"image '{stem(wanted)}'. Keep only one, or give it the name of the scan."
        )
    return found[0] if found else specimens[0][1]


def _by_name(marks: Marks, axes: str, names: Sequence[str]) -> dict[str, Floats]:
    if names and len(names) != len(marks):
        raise HeadMorphError(f"It has {len(marks)} points, but {len(names)} names were given.")
    labels = [name.strip() for name in names or [name for name, _ in marks]]
    # MeshLab numbers points from 0 again in every sitting.
    is_renumbered = all(map(str.isdecimal, labels)) and len(set(labels)) < len(labels)
    points: dict[str, Floats] = {}
    for number, (label, (_, point)) in enumerate(zip(labels, marks, strict=True), start=1):
        name = label if label and not is_renumbered else str(number)
        if point is None or (names and not label):
            continue
        if len(point) != len(axes) or not np.isfinite(point).all():
            raise HeadMorphError(
                f"Point '{name}' is not {len(axes)} finite numbers. Give {', '.join(axes)}."
            )
        if name in points:
            raise HeadMorphError(f"It gives '{name}' a second time. Remove one.")
        points[name] = np.array(point, float)
    if not points:
        raise HeadMorphError(f"It holds no points. Write one a line, as in: name,{','.join(axes)}")
    return points
