"""The scan's surface, by the point beneath each of some samples of the skin."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy import sparse

from ...geometry import Floats, NeighbourTracker, dot, tukey_weights, unit
from ..anatomy import Anatomy
from ..estimate import Estimate
from ..target import Target
from .term import PointResiduals


@dataclass(frozen=True, eq=False)
class ClosestPointTerm:
    """Point to point, so the three axes can be solved apart."""

    anatomy: Anatomy
    target: Target  # with its normals turned outwards
    samples: sparse.csr_array  # (N, V) barycentric weights
    areas: Floats  # (N,) mm^2 that each stands for
    rejection_distance: float
    compatibility: Callable[[Floats], Floats]  # a weight, from the cosine between the two normals
    tracker: NeighbourTracker  # the target's, for the samples

    def observe(self, estimate: Estimate) -> PointResiduals:
        vertices, limit = estimate.vertices, self.rejection_distance * estimate.pose.scale
        points, normals = (
            self.samples @ vertices,
            unit(self.samples @ self.anatomy.normals(vertices)),
        )
        heights, theirs, has_data = self.target.heights(
            points, limit, (self.tracker, np.arange(len(points)))
        )
        weights = (
            has_data * self.compatibility(dot(normals, theirs)) * tukey_weights(heights, limit)
        )
        downwards = theirs @ (estimate.pose.rotation / -estimate.pose.scale)
        return PointResiduals(self.samples, heights[:, None] * downwards, self.areas * weights)


@dataclass(frozen=True, eq=False)
class PointTerm:
    """Points of the head whose places on the scan are known."""

    barycentric: sparse.csr_array  # (N, V)
    goals: Floats  # (N, 3)
    weights: Floats  # (N,)

    def observe(self, estimate: Estimate) -> PointResiduals:
        goals = estimate.pose.inverse().apply(self.goals)
        return PointResiduals(
            self.barycentric, goals - self.barycentric @ estimate.shape, self.weights
        )
