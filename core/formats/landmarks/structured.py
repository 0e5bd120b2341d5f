"""Landmarks in JSON (ours, Slicer's, Scalismo's and Menpo's) and in MeshLab's XML."""

import json
import re
from typing import Any
from xml.etree import ElementTree

from ...runtime import HeadMorphError
from ..tables import as_number
from .plain import Marks, in_lps

# Where each of Menpo's groups starts among iBUG's points, and its size. Its left is the viewer's.
_IBUG_GROUPS = {
    ("chin", "jaw"): (1, 17),
    ("leyebrow", "left_eyebrow"): (18, 5),
    ("reyebrow", "right_eyebrow"): (23, 5),
    ("nose",): (28, 9),
    ("leye", "left_eye"): (37, 6),
    ("reye", "right_eye"): (43, 6),
    ("mouth",): (49, 20),
}
_NAME_KEYS, _PLACE_KEYS = ("name", "label", "id"), ("position", "coordinates", "point")


def from_json(text: str) -> Marks:
    try:
        return _of_content(json.loads(text))
    except json.JSONDecodeError as error:
        raise HeadMorphError(f"It is not JSON ({error}). Export it again.") from error
    except (ArithmeticError, AttributeError, LookupError, RuntimeError, TypeError, ValueError) as e:
        raise HeadMorphError(
            'It is JSON, but not of landmarks. Write it as in: {"prn": [x, y, z]}'
        ) from e


def _of_content(content: Any) -> Marks:
    if isinstance(content, list):
        return [_of_item(item) for item in content]
    if "markups" in content:
        return [mark for markup in content["markups"] for mark in _of_slicer(markup)]
    if "groups" in content:
        if len(content["groups"]) != 1:
            raise HeadMorphError(f"It holds {len(content['groups'])} sets. Keep only one.")
        return _of_menpo(*content["groups"].values())
    if "points" in content.get("landmarks", ()):
        return _of_menpo(content)
    for key in ("landmarks", "points"):
        if key in content:
            return _of_content(content[key])
    return [(name, _of_item(item)[1]) for name, item in content.items()]


def _of_item(item: Any) -> tuple[str, list[float] | None]:
    if not isinstance(item, dict):
        return "", None if item is None or None in item else [float(x) for x in item]
    fields = {key.lower(): value for key, value in item.items()}
    names = [fields[key] for key in _NAME_KEYS if key in fields]
    places = [fields[key] for key in _PLACE_KEYS if key in fields]
    place = places[0] if places else [fields[axis] for axis in "xyz"[: 2 + ("z" in fields)]]
    return str([*names, ""][0]), _of_item(place)[1]


def _of_slicer(markup: Any) -> Marks:
    marks: Marks = [
        _of_item(point)
        if point.get("positionStatus", "defined") == "defined"
        else (str(point.get("label", "")), None)
        for point in markup.get("controlPoints", ())
    ]
    return in_lps(marks, markup.get("coordinateSystem", "LPS"))


def _of_menpo(group: Any) -> Marks:
    """The labels tell which point is which: files of 68 are not always in iBUG's order."""
    places = [_of_item(point)[1] for point in group["landmarks"]["points"]]
    masks = {str(label["label"]): label["mask"] for label in group.get("labels", ())}
    names = {mask[0]: label for label, mask in masks.items() if len(mask) == 1}
    for labels, (first, size) in _IBUG_GROUPS.items():
        for mask in (masks[label] for label in labels if len(masks.get(label, ())) == size):
            names |= {index: f"ibug{first + rank}" for rank, index in enumerate(mask)}
    if len(names) != len(places):
        names = {index: name for index, name in names.items() if not name.startswith("ibug")}
    # Menpo gives a pixel as its row and then its column.
    return [
        (names.get(index, ""), place[::-1] if place and len(place) == 2 else place)
        for index, place in enumerate(places)
    ]


def from_picked_points(text: str) -> Marks:
    if "<!ENTITY" in text:
        raise HeadMorphError("It defines XML entities, which MeshLab never does. Save it again.")
    try:
        root = ElementTree.fromstring(re.sub(r"^\s*(<\?xml.*?\?>)?", "", text))
    except (ElementTree.ParseError, ValueError) as error:
        raise HeadMorphError(f"It is damaged XML ({error}). Save it again.") from error
    marks: Marks = []
    for point in root.iter("point"):
        numbers = [as_number(point.get(axis, "").strip()) for axis in "xyz"]
        place = [number for number in numbers if number is not None]
        marks.append((point.get("name", ""), place if point.get("active") != "0" else None))
    return marks
