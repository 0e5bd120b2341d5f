"""Every face in a picture: boxes, and the points of those that the face mesh confirms."""

from collections.abc import Generator
from dataclasses import dataclass, replace
from functools import cache, partial
from itertools import islice

import numpy as np

from ..geometry import Floats, Pyramid, unit_picture
from .boxes import Box, boxes_in, closer_views, distinct, searches
from .face_mesh import Face, faces_in

_LEAST_PRESENCE, _SURE_PRESENCE = 0.5, 0.9999  # the network is seldom less sure of a true face
# A box that scores the first needs no face mesh to vouch for it. At the second, the search ends.
_LIKELY_SCORE, _SURE_SCORE = 0.55, 0.7
_MOST_BOXES = 12  # the largest ones: a crowd need not be counted
_SETTLED, _MOST_LOOKS = 0.06, 4  # a crop has settled once it moves by less than this share
_HOPELESS_PRESENCE = 1e-3  # at the second look: further ones have not been seen to make it sure
_SAME_BOX = 0.25  # of its width: the face mesh settles alike from boxes that differ by less
_LEAST_SHARE = 0.6  # of its box: points that span less have shrunk onto an eye


@dataclass(frozen=True, eq=False)
class Detection:
    box: Box
    face: Face | None  # None if the face mesh cannot follow it, as in a profile

    @property
    def is_sure(self) -> bool:
        return self.face is not None and self.face.presence > _SURE_PRESENCE

    @property
    def is_plain(self) -> bool:
        """Whether both networks are sure, and agree that it is upright."""
        crops = [self.box.crop, *([self.face.crop] if self.face else [])]
        is_upright = all(abs(np.angle(crop.across)) < np.pi / 5 for crop in crops)
        return self.is_sure and self.box.score > _SURE_SCORE and is_upright


def as_colours(picture: Floats) -> Pyramid:
    """From (H, W, channels) grey or RGB, with or without alpha."""
    colours = picture[..., :3] if picture.shape[2] > 2 else picture[..., :1].repeat(3, axis=2)
    if picture.shape[2] in (2, 4) and unit_picture(picture[..., -1].min(keepdims=True)) < 1.0:
        colours = 0.5 + unit_picture(picture[..., -1:]) * (unit_picture(colours) - 0.5)
    if colours.dtype != np.uint8 and not 0.0 <= colours.min() <= colours.max() <= 1.0:
        colours = np.nan_to_num(colours).clip(0.0, 1.0)
    return Pyramid(colours)


def detection_steps(
    picture: Pyramid, *, thorough: bool = True
) -> Generator[None, None, list[Detection]]:
    """Largest first. Small faces, and those that fill the frame, take a `thorough` search."""
    found: list[Detection] = []
    examined: list[Detection] = []  # each search finds the last one's boxes again
    boxes_of = cache(partial(boxes_in, picture))  # and the second search repeats the first's view
    for tried, views in enumerate(islice(searches(picture), None if thorough else 2)):
        boxes = []
        for view in views:
            yield
            boxes += boxes_of(view)
        for box in sorted(distinct(boxes), key=lambda box: -abs(box.crop.across))[:_MOST_BOXES]:
            yield
            known = (each for each in examined if _is_same(each.box, box))
            best = next(known, None) or (yield from _best_way_up(picture, box))
            examined.append(best)
            found += [best] if best.is_sure or box.score > _LIKELY_SCORE else []
        if not tried and not (found and all(each.is_plain for each in found)):
            found = []  # a face on its side may pass for an upright one until its rivals are seen
        if any(each.face or each.box.score > _SURE_SCORE for each in found):
            break
    kept = distinct([each.box for each in found])
    return sorted(
        (each for each in found if each.box in kept), key=lambda e: -abs(e.box.crop.across)
    )


def _is_same(first: Box, second: Box) -> bool:
    """Whether two boxes have much the same place, size and turn."""
    ours, theirs = first.crop, second.crop
    apart = max(abs(ours.middle - theirs.middle), abs(ours.across - theirs.across))
    return apart < _SAME_BOX * abs(ours.across) and (first.score > _LIKELY_SCORE) == (
        second.score > _LIKELY_SCORE
    )


def _best_way_up(picture: Pyramid, box: Box) -> Generator[None, None, Detection]:
    """Unless the box is upright and the face mesh is sure of it, look closer, each way up.

    The mesh can be sure of a face that is upside down, so the likeliest box is tried first.
    """
    first = Detection(box, _settled(picture, box))
    is_upright = abs(np.angle(box.crop.across)) < np.pi / 4
    if box.score <= _LIKELY_SCORE or (first.is_sure and is_upright):
        return first
    rivals: list[Box] = []
    for view in closer_views(box):
        yield
        rivals += filter(box.explains, boxes_in(picture, view)[:1])
    for rival in sorted(rivals, key=lambda rival: -rival.score):
        other = Detection(replace(rival, score=box.score), _settled(picture, rival))
        if other.is_sure and rival.explains(box):
            return other
    return first


def _settled(picture: Pyramid, box: Box) -> Face | None:
    crop = box.crop
    for looks in range(1, _MOST_LOOKS + 1):
        (face,) = faces_in(picture, [crop])
        if looks > 1 and face.presence < _HOPELESS_PRESENCE:
            return None
        moved = abs(face.crop.middle - crop.middle) + abs(face.crop.across - crop.across)
        if moved < _SETTLED * abs(crop.across):
            break
        crop = face.crop
    is_in_box = box.explains(replace(box, crop=face.crop))
    is_whole = abs(face.crop.across) > _LEAST_SHARE * abs(box.crop.across)
    return face if face.presence > _LEAST_PRESENCE and is_in_box and is_whole else None
