"""The 478 points of a face, by MediaPipe's face mesh with attention."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy import special

from ..geometry import Floats, Ints, Pyramid, lengths
from .crops import Crop, as_complex
from .weights import network

POINT_COUNT = 478
IRISES = {"eye_r": 468, "eye_l": 473}  # each one's middle, which four points of its rim follow
# Each has its upper line and then its lower one, from one corner to the other.
OUTER_LIPS = np.array(
    [
        [61, 185, 40, 39, 37, 0, 267, 269, 270, 409, 291],
        [61, 146, 91, 181, 84, 17, 314, 405, 321, 375, 291],
    ]
)
INNER_LIPS = np.array(
    [
        [78, 191, 80, 81, 82, 13, 312, 311, 310, 415, 308],
        [78, 95, 88, 178, 87, 14, 317, 402, 318, 324, 308],
    ]
)
LID_RIMS = {
    "r": np.array(
        [[33, 246, 161, 160, 159, 158, 157, 173, 133], [33, 7, 163, 144, 145, 153, 154, 155, 133]]
    ),
    "l": np.array(
        [
            [263, 466, 388, 387, 386, 385, 384, 398, 362],
            [263, 249, 390, 373, 374, 380, 381, 382, 362],
        ]
    ),
}
BROWS = np.array(
    [[46, 53, 52, 65, 55, 70, 63, 105, 66, 107], [276, 283, 282, 295, 285, 300, 293, 334, 296, 336]]
)
NOSE = np.array([168, 6, 197, 195, 5, 4, 1, 19, 94, 2, 98, 97, 326, 327, 48, 278, 64, 294])
_OUTER_EYE_CORNERS = (33, 263)  # the subject's right and left
_MARGIN = 1.5  # the network was trained on crops this much wider than the face
# Its answer wobbles as the crop moves, so these are averaged, each with its mirror image.
_JITTERS = (1.0, 0.92 * np.exp(0.07j), 1.08 * np.exp(-0.07j))
_USUAL_WOBBLES = ((20.0, 50.0, 70.0), (0.006, 0.011, 0.021))  # by the yaw in degrees


@dataclass(frozen=True, eq=False)
class Face:
    points: Floats  # (478, 3) pixels right, down and away. The last is only rough.
    presence: float  # from 0 to 1: the network's belief that this is a face
    wobble: float = 0.0  # how far the points move between crops, as a share of the face's size

    @property
    def crop(self) -> Crop:
        """Around the face, with the eyes level."""
        places = as_complex(self.points)
        right, left = places[list(_OUTER_EYE_CORNERS)]
        along = np.exp(1j * np.angle(left - right))
        level = places / along
        low, high = (complex(end(level.real), end(level.imag)) for end in (np.min, np.max))
        side = max((high - low).real, (high - low).imag)
        return Crop(along * (low + high) / 2, along * _MARGIN * side)

    def unsteadiness(self, yaw: float) -> float:
        """Its wobble, in times what is usual at that many degrees."""
        return self.wobble / float(np.interp(abs(yaw), *_USUAL_WOBBLES))

    @property
    def size(self) -> float:
        """In pixels, from the forehead to the chin."""
        return abs(self.crop.across) / _MARGIN


def faces_in(picture: Pyramid, crops: Sequence[Crop]) -> list[Face]:
    """One for each crop. A mirrored one gives each point under its twin's number."""
    return faces_of([face_cut(picture, crop) for crop in crops], crops)


def face_cut(picture: Pyramid, crop: Crop) -> Floats:
    """That part of the picture, at the size that the network takes."""
    return crop.cut(picture, network("mesh").pixels)


def faces_of(cuts: Sequence[Floats], crops: Sequence[Crop]) -> list[Face]:
    """The face in each `face_cut`, in the pixels of the picture that its crop was cut from."""
    mesh = network("mesh")
    coarse, *closer, right_iris, left_iris, logits = (
        output.reshape(len(crops), -1).astype(np.float64) for output in mesh(np.array(cuts))
    )
    points = np.zeros((len(crops), POINT_COUNT, 3))
    points[:, : IRISES["eye_r"]] = coarse.reshape(len(crops), -1, 3)
    for region, better in zip(mesh.regions, closer, strict=True):
        points[:, region, :2] = better.reshape(len(crops), -1, 2)
    irises = zip(IRISES.values(), (right_iris, left_iris), mesh.regions[1:], strict=True)
    for first, iris, eye in irises:
        points[:, first : first + 5, :2] = iris.reshape(len(crops), 5, 2)
        points[:, first : first + 5, 2] = points[:, eye[:16], 2].mean(axis=1, keepdims=True)
    return [
        Face(np.column_stack([crop.pixels(shares), abs(crop.across) * shares[:, 2]]), presence)
        for crop, shares, presence in zip(
            crops, points / mesh.pixels, special.expit(logits[:, 0]).tolist(), strict=True
        )
    ]


def steadied(picture: Pyramid, face: Face, twins: Ints) -> Face:
    """The mean of several looks. `twins` has each point's number on the other side."""
    crops = [
        Crop(face.crop.middle, face.crop.across * jitter, is_mirrored)
        for is_mirrored in (False, True)
        for jitter in _JITTERS
    ]
    looks = faces_in(picture, crops)
    points = np.array([look.points for look in looks])
    points[len(_JITTERS) :] = points[len(_JITTERS) :, twins]
    wobble = float(lengths((points - points.mean(axis=0))[..., :2]).mean()) / face.size
    return Face(points.mean(axis=0), float(np.mean([look.presence for look in looks])), wobble)
