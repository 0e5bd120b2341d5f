"""The scan's surface, by the point beneath each of some samples of the skin."""

from collections.abc import Callable
from dataclasses import dataclass

from scipy import sparse

from ...geometry import Floats, dot, tukey_weights, unit
from ...model import Observation, noise_for, observe_points
from ..anatomy import Anatomy
from ..estimate import Estimate
from ..target import Target


@dataclass(frozen=True, eq=False)
class ClosestPointTerm:
    """Point to point, so the three axes can be solved apart."""

    anatomy: Anatomy
    target: Target  # with its normals turned outwards
    samples: sparse.csr_array  # (N, V) barycentric weights
    areas: Floats  # (N,) mm^2 that each stands for
    rejection_distance: float
    compatibility: Callable[[Floats], Floats]  # a weight, from the cosine between the two normals

    def observe(self, estimate: Estimate) -> Observation:
        vertices, limit = estimate.vertices, self.rejection_distance * estimate.pose.scale
        points, normals = (
            self.samples @ vertices,
            unit(self.samples @ self.anatomy.normals(vertices)),
        )
        heights, theirs, has_data = self.target.heights(points, limit)
        weights = (
            has_data * self.compatibility(dot(normals, theirs)) * tukey_weights(heights, limit)
        )
        goals = estimate.pose.inverse().apply(points - heights[:, None] * theirs)
        return observe_points(self.samples, goals, noise_for(self.areas * weights))


@dataclass(frozen=True, eq=False)
class PointTerm:
    """Points of the head whose places on the scan are known."""

    barycentric: sparse.csr_array  # (N, V)
    goals: Floats  # (N, 3)
    weights: Floats  # (N,)

    def observe(self, estimate: Estimate) -> Observation:
        goals = estimate.pose.inverse().apply(self.goals)
        return observe_points(self.barycentric, goals, noise_for(self.weights))
