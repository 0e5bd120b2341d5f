"""Every face in a picture: boxes, and the points of those that the face mesh confirms."""

from collections.abc import Generator
from dataclasses import dataclass, replace

import numpy as np

from ..geometry import Floats, Pyramid
from .boxes import Box, boxes_in, distinct, searches
from .face_mesh import Face, faces_in

_LEAST_PRESENCE = 0.5
# A box with no points is a profile if it scores the first. At the second, the search ends there.
_PROFILE_SCORE, _SURE_SCORE = 0.55, 0.7
_MOST_BOXES = 12  # the largest ones: a crowd need not be counted
_SETTLED, _MOST_LOOKS = 0.04, 4  # a crop has settled once it moves by less than this share
_LEAST_SHARE = 0.6  # of its box: points that span less have shrunk onto an eye


@dataclass(frozen=True, eq=False)
class Detection:
    box: Box
    face: Face | None  # None if the face mesh cannot follow it, as in a profile


def as_colours(picture: Floats) -> Pyramid:
    """From (H, W, channels) grey or RGB, with or without alpha."""
    colours = picture[..., :3] if picture.shape[2] > 2 else picture[..., :1].repeat(3, axis=2)
    if picture.shape[2] in (2, 4) and picture[..., -1].min() < 1.0:
        colours = 0.5 + picture[..., -1:] * (colours - 0.5)
    if not 0.0 <= colours.min() <= colours.max() <= 1.0:
        colours = np.nan_to_num(colours).clip(0.0, 1.0)
    return Pyramid(colours)


def detection_steps(picture: Pyramid) -> Generator[None, None, list[Detection]]:
    """Largest first."""
    found: dict[Box, Face | None] = {}
    for views in searches(picture):
        boxes = list(found)
        for view in views:
            yield
            boxes += boxes_in(picture, view)
        for box in sorted(distinct(boxes), key=lambda box: -abs(box.crop.across))[:_MOST_BOXES]:
            if box not in found:
                yield
                face = _settled(picture, box)
                found |= {box: face} if face or box.score > _PROFILE_SCORE else {}
        if any(face or box.score > _SURE_SCORE for box, face in found.items()):
            break
    largest_first = sorted(distinct(list(found)), key=lambda box: -abs(box.crop.across))
    return [Detection(box, found[box]) for box in largest_first]


def _settled(picture: Pyramid, box: Box) -> Face | None:
    crop = box.crop
    for _ in range(_MOST_LOOKS):
        (face,) = faces_in(picture, [crop])
        moved = abs(face.crop.middle - crop.middle) + abs(face.crop.across - crop.across)
        if moved < _SETTLED * abs(crop.across):
            break
        crop = face.crop
    is_in_box = box.explains(replace(box, crop=face.crop))
    is_whole = abs(face.crop.across) > _LEAST_SHARE * abs(box.crop.across)
    return face if face.presence > _LEAST_PRESENCE and is_in_box and is_whole else None
