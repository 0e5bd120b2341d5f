"""The detector's points on a performer, with the errors that it makes from frame to frame."""

from dataclasses import dataclass
from functools import cache, cached_property

import numpy as np

from ...detection import (
    BROWS,
    INNER_LIPS,
    IRISES,
    LID_RIMS,
    NOSE,
    OUTER_LIPS,
    POINT_COUNT,
    Anchors,
    Face,
    Viewpoint,
    anchors_for,
    twins,
)
from ...geometry import Floats, Ints
from ...model import MorphableModel
from ...runtime import gram, product, stacked_product
from ..estimate import Residuals
from .space import CAMERA, FrameEstimate

# In mm. The detector sees the lips and the upper lids best. The grain tells the brows better than
# it does. It guesses at cheeks and outlines, so every fourth of those points is enough.
_LIPS_MM, _LIDS_MM, _IRIS_MM, _BROWS_MM, _NOSE_MM = 0.8, (0.5, 1.2), 0.5, 2.0, 3.0
_GUESSED_MM, _GUESSED_STRIDE, _DEPTH_MM = 2.0, 4, 6.0
_GAP_MM = 0.7  # between the lips
_SHARED = 0.4  # of the errors that its points share from person to person: what one person leaves


@cache
def _noise() -> tuple[Ints, Floats]:
    """The points that are used, and their (N, 3) noise."""
    noise = np.full(POINT_COUNT, np.inf)
    guessed = np.flatnonzero(np.arange(POINT_COUNT) <= twins())[::_GUESSED_STRIDE]
    noise[guessed] = noise[twins()[guessed]] = _GUESSED_MM
    noise[NOSE], noise[BROWS], noise[min(IRISES.values()) :] = _NOSE_MM, _BROWS_MM, _IRIS_MM
    noise[OUTER_LIPS] = noise[INNER_LIPS] = _LIPS_MM
    for upper, lower in LID_RIMS.values():
        noise[upper], noise[lower] = _LIDS_MM
    used = np.flatnonzero(noise < np.inf)
    return used, np.column_stack([noise[used], noise[used], np.full(len(used), _DEPTH_MM)])


@dataclass(frozen=True, eq=False)
class PointTerm:
    model: MorphableModel
    keys: Floats  # (V, 3 E) offsets
    habit: Floats  # (478, 3) how far the detector's points lie from their anchors on this person
    face: Face
    seen: Viewpoint  # about how the camera looks at the face, which decides the anchors

    @cached_property
    def _anchors(self) -> Anchors:
        return anchors_for(self.model, self.seen.yaw, self.seen.pitch)

    @cached_property
    def _keys(self) -> Floats:
        return (self._anchors.barycentric @ self.keys).reshape(POINT_COUNT, 3, -1)

    def misses(self, estimate: FrameEstimate) -> tuple[Floats, Floats, Viewpoint]:
        """The (478, 3) gaps from the estimate's points to the detector's, along the axes of the
        estimate's viewpoint; those points; and that viewpoint."""
        seen, moves = Viewpoint.of(estimate.camera.camera), self._keys.reshape(3 * POINT_COUNT, -1)
        points = self._anchors.barycentric @ estimate.shape + self.habit
        points += product(moves, estimate.coefficients).reshape(-1, 3)
        return seen.residuals(self.face.points, points) - self._anchors.bias, points, seen

    def moments(self, estimate: FrameEstimate) -> Floats:
        (used, noise), (misses, points, seen) = _noise(), self.misses(estimate)
        camera, points = estimate.camera, points[used]
        by_point, by_camera = np.zeros((len(used), 3, 3)), np.zeros((len(used), 3, CAMERA))
        by_point[:, :2], by_point[:, 2] = seen.to_mm @ seen.camera.jacobian(points), seen.axes[2]
        by_camera[:, :2] = seen.to_mm @ camera.jacobian(points)[..., :CAMERA]
        by_camera[:, 2, :3] = np.cross(points, seen.axes[2]) @ camera.rotation.T
        by_camera[:, 2, 5] = points @ seen.axes[2]
        rows = np.dstack(
            [by_camera, stacked_product(by_point, self._keys[used]), misses[used][..., None]]
        )
        rows[:, 2] -= rows[:, 2].mean(axis=0)  # the detector's depths have no origin
        shared = _SHARED * self._anchors.factors[used].reshape(noise.size, -1)
        errors = Residuals(misses[used].ravel(), noise.ravel(), shared_errors=shared)
        white = errors.whitened(rows.reshape(noise.size, -1))
        # It errs alike on two lips that touch, so their gap is surer than the place of either.
        upper, lower = (rows[np.searchsorted(used, line[3:-3]), 1] for line in INNER_LIPS)
        return gram(np.vstack([white, (lower - upper) / _GAP_MM]))
