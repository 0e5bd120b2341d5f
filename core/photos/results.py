"""A head from photos, and its true size, which no photo tells."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from ..anthropometry import measure, measurement_operator
from ..formats import Picture
from ..geometry import Camera, Floats
from ..model import MorphableModel
from ..runtime import Code, HeadMorphError, Notice
from .cameras import CameraParameters

_USUAL_SIZES = (0.75, 1.25)  # times the average: outside them the known length is suspect
_ASSUMED = Notice(
    Code.ASSUMED_SIZE,
    "The size is assumed to be a usual one. Give one known measurement to set it.",
)


@dataclass(frozen=True, eq=False)
class PhotoFit:
    shape: Floats  # (V, 3) upright, in mm
    coefficients: Floats  # the model's, whose likeness of `shape` lacks its `size`
    size: float
    shots: tuple[CameraParameters, ...]  # each photo's camera, as it was solved
    misses: tuple[dict[str, float], ...]  # for each photo, each landmark's residual in mm
    warnings: tuple[Notice, ...]
    # From `fit_pictures`: which of the pictures the cameras belong to, and the expression in each.
    used: tuple[int, ...] = ()
    pictures: tuple[Picture, ...] = ()  # those, as finely as they were read
    expressions: tuple[dict[str, float], ...] = ()
    offsets: tuple[Floats, ...] = ()  # (V, 3) from `shape` to the head as each shows it

    @property
    def cameras(self) -> tuple[Camera, ...]:
        """From `shape` to each photo's pixels."""
        return tuple(
            Camera(parameters.camera.matrix / [self.size, self.size, self.size, 1.0])
            for parameters in self.shots
        )


def check_known(model: MorphableModel, known: Mapping[str, float]) -> None:
    for key, value in known.items():
        operator = measurement_operator(model)
        if len(known) > 1 or not operator.is_length[operator.index(key)] or not 0 < value < np.inf:
            raise HeadMorphError(
                "The known measurement must be one length in mm, such as ex-ex=88."
            )


def true_size(
    model: MorphableModel, shape: Floats, known: Mapping[str, float]
) -> tuple[float, list[Notice]]:
    """How many times as large as `shape` the head is."""
    if not known:
        return 1.0, [_ASSUMED]
    ((key, value),) = known.items()
    size = value / measure(model, shape)[key]
    said = f"{key}={value:g} makes the head {size:.2f} times the usual size. Check it."
    is_usual = _USUAL_SIZES[0] < size < _USUAL_SIZES[1]
    return size, [] if is_usual else [Notice(Code.UNUSUAL_SIZE, said)]
