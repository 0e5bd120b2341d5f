"""What may move from frame to frame: the camera and the weights of the performer's keys."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Protocol

import numpy as np
from scipy import linalg

from ...estimation import Estimate, Level, NormalEquations
from ...geometry import Floats
from ..cameras import CameraParameters
from .keys import covariance, usuals

CAMERA = 6  # unknowns: rotation, shift and log scale. The lens is known, and so gives the depth.


@dataclass(frozen=True, eq=False, kw_only=True)
class FrameEstimate(Estimate):
    """`shape` is the performer at rest, and `coefficients` are the weights of their keys."""

    camera: CameraParameters


class FrameTerm(Protocol):
    def moments(self, estimate: FrameEstimate) -> Floats:
        """The Gram matrix of its whitened rows: by the camera, by the weights, and the residual."""


class Linearised:
    """A term as the quadratic that it is near one estimate, which is quicker for further steps."""

    def __init__(self, term: FrameTerm, near: FrameEstimate) -> None:
        self._moments, self._near = term.moments(near), near

    def moments(self, estimate: FrameEstimate) -> Floats:
        turned = estimate.camera.seen_from(self._near.camera)[:CAMERA]
        moments, moved = self._moments.copy(), estimate.coefficients - self._near.coefficients
        moments[:-1, -1] -= moments[:-1, :-1] @ np.append(turned, moved)
        return moments


@dataclass(frozen=True, eq=False)
class FrameSpace:
    """Weights lie from 0 to 1, and are sparse. Until the face at rest is known, they are signed."""

    names: Sequence[str]
    is_signed: bool = False

    @cached_property
    def precision(self) -> Floats:
        return linalg.inv(covariance(self.names))

    @cached_property
    def costs(self) -> Floats | float:
        return 0.0 if self.is_signed else usuals(self.names).cost

    def step(
        self, estimate: FrameEstimate, terms: Sequence[FrameTerm], level: Level
    ) -> FrameEstimate:
        moments, weights = (
            np.sum([term.moments(estimate) for term in terms], axis=0),
            estimate.coefficients,
        )
        hessian, descent = moments[:-1, :-1], moments[:-1, -1]
        hessian[CAMERA:, CAMERA:] += level.stiffness * self.precision
        descent[CAMERA:] -= level.stiffness * self.precision @ weights
        descent[CAMERA:] -= self.costs
        bounds = None if self.is_signed else (-weights, 1.0 - weights)
        step, camera = NormalEquations(hessian, descent).step(bounds=bounds), estimate.camera
        nearer = camera.inverse_depth * np.expm1(step[CAMERA - 1])
        camera = camera.stepped(np.append(step[:CAMERA], nearer))
        return replace(estimate, coefficients=weights + step[CAMERA:], camera=camera)
