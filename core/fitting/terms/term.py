"""What every term is."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Protocol

from scipy import sparse

from ...geometry import Floats, interpolated
from ...model import Observation, joined, noise_for, observe_along, observe_points
from ..estimate import Estimate


@dataclass(frozen=True, eq=False)
class PointResiduals:
    """An observation of N points of a shape, kept in its factors: most solvers need no Jacobian."""

    barycentric: sparse.csr_array  # (N, V), each row summing to 1
    values: Floats  # (N, K) what was seen, less what the shape shows
    weights: Floats  # (N,) in a sum of squares
    derivatives: Floats | None = None  # (N, K, 3) by the point's position; None for the identity

    @property
    def offsets(self) -> Floats:
        """(N, 3) the moves that would meet the values, if the derivatives are orthonormal."""
        if self.derivatives is None:
            return self.values
        return interpolated(self.values, self.derivatives)

    def observation(self, shape: Floats) -> Observation:
        noise = noise_for(self.weights)
        if self.derivatives is None:
            return observe_points(self.barycentric, self.barycentric @ shape + self.values, noise)
        return observe_along(self.barycentric, self.derivatives, self.values, noise, shape)


class Term(Protocol):
    def observe(self, estimate: Estimate) -> PointResiduals:
        """What it sees of the estimate's shape, in that shape's frame, linearised there."""


def observe_all(terms: Sequence[Term], estimate: Estimate) -> Observation:
    return joined([term.observe(estimate).observation(estimate.shape) for term in terms])
