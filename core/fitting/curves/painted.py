"""The lips and lids as a scan's colours show them, by the face detector on its portrait."""

from collections.abc import Generator
from dataclasses import dataclass

import numpy as np

from ...detection import (
    FACE_MIDDLE,
    INNER_LIPS,
    LID_RIMS,
    OUTER_LIPS,
    Anchors,
    Crop,
    anchors_for,
    as_colours,
    faces_in,
    steadied,
    twins,
)
from ...geometry import Floats, Similarity, View, lengths, sample_picture
from ...model import MorphableModel
from ..target import ScanColours
from .lip_line import LipLine

_VIEW = View(np.eye(3), FACE_MIDDLE, 260.0, 400)  # finer than the detector looks
_FACE_SHARE = 0.95  # of the portrait: the crop of a usual face
_LEAST_PRESENCE, _MOST_UNSTEADINESS = 0.99, 2.0  # blank or false colours make it unsure
_LEAST_CONTRAST = 0.02  # over the face, in colours of 0 to 1: with less, the scan is painted flat
# The log of red over green, on the lips beside the skin. A statue or a baked shading has less, and
# its blank eyes read as shut. The last is added to a colour first.
_LEAST_REDNESS, _BLACK = 0.03, 0.04
_MOST_DISTANCE_MM = 9.0  # from the head's own points, in the median: more is another face
_CORNER_SD_MM = 1.0
_PARTED_MM = 3.0  # between the lips: a closed mouth's dark line reads as up to 2
_MIDDLE = slice(3, -3)  # of a lip's eleven points: where the margins of parted lips are distinct
_TEETH = (1.0, 0.35)  # they are lighter than the first times the lips, and less saturated than this


@dataclass(frozen=True, eq=False)
class PaintedFace:
    anchors: Anchors
    points: Floats  # (478, 3) on the scan, where each one's anchor belongs
    lips: LipLine
    openings: dict[str, float]  # of each eye, "l" and "r", as a share of its width


def painted_face_steps(
    model: MorphableModel, shape: Floats, pose: Similarity, colours: ScanColours
) -> Generator[None, None, PaintedFace | None]:
    """In the frame of `shape`, which `pose` lays on the scan. None if its colours show no face."""
    portrait, middle = colours.portrait(_VIEW, pose), _VIEW.pixels / 2
    inner = portrait.colours[(slice(int(0.7 * middle), int(1.3 * middle)),) * 2]
    if inner.std(axis=(0, 1)).max() < _LEAST_CONTRAST:
        return None
    picture = as_colours(portrait.colours)
    crop = Crop(complex(middle, middle), _FACE_SHARE * _VIEW.pixels)
    for _ in range(2):
        yield
        (face,) = faces_in(picture, [crop])
        crop = face.crop
    yield
    face, anchors = steadied(picture, face, twins()), anchors_for(model, 0.0)
    if face.presence < _LEAST_PRESENCE or face.unsteadiness(0.0) > _MOST_UNSTEADINESS:
        return None
    if _lip_redness(portrait.colours, face.points[:, :2], inner) < _LEAST_REDNESS:
        return None
    zoom = _VIEW.pixels / _VIEW.span
    pixels = face.points[:, :2] - zoom * anchors.bias[:, :2]
    depths = sample_picture(portrait.depths[..., None], *pixels.T)[:, 0]
    points = np.column_stack([pixels[:, 0] - middle, depths, middle - pixels[:, 1]]) / zoom
    points += _VIEW.centre
    if np.median(lengths((points - anchors.barycentric @ shape)[:, ::2])) > _MOST_DISTANCE_MM:
        return None
    seen = face.points[INNER_LIPS, :2]
    openings = {
        side: float(lengths(upper[4] - lower[4]) / lengths(upper[0] - upper[-1]))
        for side, rims in LID_RIMS.items()
        for upper, lower in [face.points[rims, :2]]
    }
    gap = float(lengths(seen[0] - seen[1])[_MIDDLE].mean()) / zoom
    has_teeth = _shows_teeth(portrait.colours, seen[:, _MIDDLE])
    at, ends = model.locate_landmarks(shape), OUTER_LIPS[0, [0, -1]]
    corners = [at["ch_r"], at["ch_l"]] + (points - anchors.barycentric @ shape)[ends]
    lips = _lip_line(points[INNER_LIPS], corners, gap, has_teeth)
    return PaintedFace(anchors, points, lips, openings)


def _lip_redness(picture: Floats, pixels: Floats, skin: Floats) -> float:
    lips = sample_picture(picture, *(pixels[INNER_LIPS] + pixels[OUTER_LIPS]).reshape(-1, 2).T / 2)
    logs = [np.log(np.median(part.reshape(-1, 3), axis=0) + _BLACK) for part in (lips, skin)]
    return float((logs[0] - logs[1]) @ [1.0, -1.0, 0.0])


def _lip_line(margins: Floats, corners: Floats, gap: float, has_teeth: bool) -> LipLine:
    line = np.vstack([corners[0], margins.mean(axis=0)[1:-1], corners[1]])
    deviations = np.full(2, _CORNER_SD_MM)
    if gap < _PARTED_MM:
        return LipLine(_by_the_millimetre(line), corners, deviations, None, False)
    upper, lower = margins[:, _MIDDLE]
    return LipLine(_by_the_millimetre(line), corners, deviations, (upper, lower), has_teeth)


def _by_the_millimetre(line: Floats) -> Floats:
    across = np.linspace(line[0, 0], line[-1, 0], max(int(line[-1, 0] - line[0, 0]), 20))
    return np.column_stack([np.interp(across, line[:, 0], axis) for axis in line.T])


def _shows_teeth(picture: Floats, margins: Floats) -> bool:
    """By the colour between the (2, N, 2) pixels of the lips' margins."""
    upper, lower = margins
    between, lips = (
        np.median(sample_picture(picture, *(upper + share * (lower - upper)).T), axis=0)
        for share in (0.4, 1.3)
    )
    saturation = np.ptp(between) / max(between.max(), 1e-9)
    return bool(between.mean() > _TEETH[0] * lips.mean() and saturation < _TEETH[1])
