"""The face detector's points on a scan: from pictures of its shape, and from its colours."""

from collections.abc import Generator
from dataclasses import dataclass

import numpy as np

from ...detection import (
    IRISES,
    LID_RIMS,
    Anchors,
    Crop,
    Face,
    as_colours,
    face_cut,
    faces_in,
    faces_of,
    steadied,
    twins,
)
from ...geometry import Floats, Similarity, View, lengths, sample_picture
from ..target import ScanColours
from .relief import VIEW, Lighting, ReliefPicture

# Each errs in its own way, so their spread tells how sure the detector is.
_LIGHTINGS = (Lighting(25, 1, 4), Lighting(25, 2, 8), Lighting(10, 2, 4))
_PORTRAIT = View(np.eye(3), VIEW.centre, 260.0, 400)  # finer than the detector looks
_CHEEKS = np.s_[140:260, 140:260]
_EXPOSURE = np.array([0.66, 0.5, 0.42])  # sRGB: the cheeks of a portrait are brought to this
_LEAST_CONTRAST = 0.025  # over the cheeks and the nose, of their colour: less is a flat paint
_LEAST_PRESENCE, _MOST_UNSTEADINESS = 0.99, 2.0  # blank or false colours make the detector unsure
_MOST_DISTANCE_MM = 9.0  # from the head's own points, in the median: more is another face


@dataclass(frozen=True, eq=False)
class Detection:
    """Points are x and z in the head's frame, where the detector's anchors belong."""

    looks: Floats  # (looks, 478, 2)
    # For each eye of a portrait: the brightness of its middle, as a share of the cheeks'.
    irises: dict[str, float] | None = None

    @property
    def points(self) -> Floats:
        return self.looks.mean(axis=0)


def relief_steps(
    picture: ReliefPicture, anchors: Anchors, shape: Floats
) -> Generator[None, None, Detection]:
    """One look for each lighting, and one for its mirror image."""
    crop, cuts = _crop(VIEW, anchors, shape), []
    for lighting in _LIGHTINGS:
        yield
        cut = face_cut(as_colours(picture.lit(lighting)), crop)
        cuts += [cut, cut[:, ::-1]]
    yield
    crops = [crop, Crop(crop.middle, crop.across, is_mirrored=True)] * len(_LIGHTINGS)
    looks = np.array([face.points for face in faces_of(cuts, crops)])
    looks[1::2] = looks[1::2, twins()]
    return Detection(_in_head(VIEW, anchors, looks))


def portrait_steps(
    colours: ScanColours, pose: Similarity, anchors: Anchors, shape: Floats
) -> Generator[None, None, Detection | str]:
    """The detection, or why there is none. The reason is empty for a flat paint.

    The picture is first balanced to one skin colour, so exposure, tint and skin tone do not count.
    """
    portrait = colours.portrait(_PORTRAIT, pose)
    skin = np.median(portrait.colours[_CHEEKS], axis=(0, 1))
    balanced = (portrait.colours * _EXPOSURE / np.maximum(skin, 1e-3)).clip(0.0, 1.0)
    if (balanced[_CHEEKS] / _EXPOSURE).std(axis=(0, 1)).max() < _LEAST_CONTRAST:
        return ""
    picture = as_colours(balanced)
    yield
    (face,) = faces_in(picture, [_crop(_PORTRAIT, anchors, shape)])
    yield
    face = steadied(picture, face, twins())
    if face.presence < _LEAST_PRESENCE or face.unsteadiness(0.0) > _MOST_UNSTEADINESS:
        return "the face detector saw no clear face in them"
    points = _in_head(_PORTRAIT, anchors, face.points)
    if np.median(lengths(points - (anchors.barycentric @ shape)[:, ::2])) > _MOST_DISTANCE_MM:
        return "the face in them does not lie on the face of the shape"
    irises = {}
    for side, (upper, lower) in LID_RIMS.items():
        middle = face.points[[upper[4], lower[4], IRISES[f"eye_{side}"]], :2].mean(axis=0)
        around = middle + np.reshape(np.mgrid[-3:4, -1:2].T, (-1, 2))
        irises[side] = float(sample_picture(balanced, *around.T).mean() / _EXPOSURE.mean())
    return Detection(points[None], irises)


def _crop(view: View, anchors: Anchors, shape: Floats) -> Crop:
    return Face(view.project(anchors.barycentric @ shape), 1.0).crop


def _in_head(view: View, anchors: Anchors, pixels: Floats) -> Floats:
    offsets = (pixels[..., :2] - view.pixels / 2) * view.span / view.pixels - anchors.bias[:, :2]
    return view.centre[::2] + offsets * [1.0, -1.0]
