"""Every face in a picture: boxes that the face mesh confirms."""

from collections.abc import Generator

import numpy as np

from ..geometry import Floats, Pyramid
from ..runtime import HeadMorphError
from .boxes import Box, boxes_in, distinct, searches
from .face_mesh import Face, faces_in

_LEAST_PRESENCE = 0.5
_MOST_BOXES = 12  # the largest ones: a crowd need not be counted
_SETTLED, _MOST_LOOKS = 0.04, 4  # a crop has settled once it moves by less than this share


def as_colours(picture: Floats) -> Pyramid:
    """From grey or RGB, with or without alpha, which runs from 0 to 1 or is in whole numbers."""
    picture = np.atleast_3d(picture)
    if picture.ndim != 3 or picture.shape[2] > 4 or min(picture.shape[:2]) < 2:
        raise HeadMorphError(f"A picture has rows, columns and 1 to 4 channels: {picture.shape}.")
    if picture.dtype.kind == "u":
        picture = picture / np.float32(np.iinfo(picture.dtype).max)
    colours = picture[..., :3] if picture.shape[2] > 2 else picture[..., :1].repeat(3, axis=2)
    if picture.shape[2] in (2, 4) and picture[..., -1].min() < 1.0:
        colours = 0.5 + picture[..., -1:] * (colours - 0.5)
    if not 0.0 <= colours.min() <= colours.max() <= 1.0:
        colours = np.nan_to_num(colours).clip(0.0, 1.0)
    return Pyramid(colours)


def face_steps(picture: Pyramid) -> Generator[None, None, tuple[list[Face], list[Box]]]:
    """The faces, largest first. And the boxes that it could not confirm, as of a profile."""
    doubtful: list[Box] = []
    for views in searches(picture):
        boxes = []
        for view in views:
            yield
            boxes += boxes_in(picture, view)
        found: dict[Box, Face] = {}
        for box in sorted(distinct(boxes), key=lambda box: -abs(box.crop.across))[:_MOST_BOXES]:
            yield
            if face := _settled(picture, box):
                found[Box(face.crop, box.score)] = face
            else:
                doubtful.append(box)
        if found:
            faces = [found[box] for box in distinct(list(found))]
            return sorted(faces, key=lambda face: -face.size), distinct(doubtful)
    return [], distinct(doubtful)


def _settled(picture: Pyramid, box: Box) -> Face | None:
    crop = box.crop
    for _ in range(_MOST_LOOKS):
        (face,) = faces_in(picture, [crop])
        moved = abs(face.crop.middle - crop.middle) + abs(face.crop.across - crop.across)
        if moved < _SETTLED * abs(crop.across):
            break
        crop = face.crop
    return face if face.presence > _LEAST_PRESENCE and box.overlaps(Box(face.crop, 1.0)) else None
