"""A surface as the zeros of a sum of biharmonic radial basis functions (Carr et al., 2001)."""

import numpy as np
from scipy import linalg
from scipy.spatial import KDTree
from scipy.spatial.distance import cdist

from ..runtime import product
from .arrays import Floats

_SOFTENING = 1e-6  # the gradient of |x| is singular at a centre


class ImplicitSurface:
    """Near the surface, its value is the signed distance from it."""

    def __init__(
        self,
        points: Floats,
        normals: Floats,
        everything: KDTree,
        offset: float,
        smoothing: float = 0.0,
    ) -> None:
        """`everything` holds the whole surface, so that no offset point crosses a thin part."""
        sides = np.resize([1.0, -1.0, 1.0], len(points))
        heights = np.full(len(points), offset)
        for _ in range(3):
            clearance = everything.query(points + (sides * heights)[:, None] * normals)[0]
            heights = np.where(clearance < 0.8 * heights, heights / 2, heights)
        self._origin = points.mean(axis=0)
        self._centres = (
            np.vstack([points, points + (sides * heights)[:, None] * normals]) - self._origin
        )
        count, linear = (
            len(self._centres),
            np.column_stack([np.ones(2 * len(points)), self._centres]),
        )
        kernel = self._distances(self._centres) - (smoothing + 1e-6) * np.eye(count)
        system = np.block([[kernel, linear], [linear.T, np.zeros((4, 4))]])
        values = np.concatenate([np.zeros(len(points)), sides * heights, np.zeros(4)])
        solution = linalg.lu_solve(linalg.lu_factor(system.T, overwrite_a=True), values)
        self._weights, self._constant, self._slope = (
            solution[:count],
            solution[count],
            solution[-3:],
        )

    def values(self, places: Floats) -> Floats:
        offsets = places - self._origin
        radial = product(self._distances(offsets), self._weights)
        return radial + offsets @ self._slope + self._constant

    def derivatives(self, places: Floats) -> tuple[Floats, Floats]:
        """The (N, 3) gradients and the (N, 3, 3) Hessians: Basso and Verri, eq. 24 and 25."""
        x, centres = places - self._origin, self._centres
        distances = self._distances(x)
        first = self._weights / distances
        third = first / distances / distances
        totals = first.sum(axis=1)
        gradients = totals[:, None] * x - product(first, centres) + self._slope
        # The sum of third * (x - c)(x - c)^T, multiplied out so as to need no (N, M, 3) array.
        mixed = x[:, :, None] * product(third, centres)[:, None]
        squares = product(third, centres[:, :, None] * centres[:, None])
        outer = third.sum(axis=1)[:, None, None] * x[:, :, None] * x[:, None] + squares
        return gradients, totals[:, None, None] * np.eye(3) - outer + mixed + mixed.swapaxes(1, 2)

    def _distances(self, offsets: Floats) -> Floats:
        return np.sqrt(cdist(offsets, self._centres, "sqeuclidean") + _SOFTENING)
