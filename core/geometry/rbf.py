"""Radial basis functions: Gaussians, and multiquadrics as wide as the gap to their neighbour."""

import numpy as np
from scipy import linalg
from scipy.spatial.distance import cdist

from ..runtime import product
from .arrays import Floats, dot

_LEAST_POWER = -25.0  # of e: smaller numbers would become denormal, which is slow


class Multiquadric:
    """Passes through `values` (N, K) at `centres` (N, D): Zhang and Prakash, eq. 9 to 11.

    scipy's RBFInterpolator has one width for all centres.
    """

    def __init__(
        self, centres: Floats, values: Floats, *, affine: bool = False, smoothing: float = 0.0
    ) -> None:
        """`affine` adds a linear part (eq. 1 and 2). With `smoothing` it only comes near them."""
        self._centres, self._is_affine, count = centres, affine, len(centres)
        squared_distances = cdist(centres, centres, "sqeuclidean")
        np.fill_diagonal(squared_distances, np.inf)
        self._squared_widths = squared_distances.min(axis=0)
        top = self._kernel(centres)
        top[:, :count] -= smoothing * np.eye(count)
        side = np.pad(top[:, count:].T, ((0, 0), (0, top.shape[1] - count)))
        goals = np.pad(values, ((0, len(side)), (0, 0)))
        self._weights = linalg.lstsq(np.vstack([top, side]), goals, cond=1e-12)[0]

    def __call__(self, places: Floats) -> Floats:
        return product(self._kernel(places), self._weights)

    def _kernel(self, places: Floats) -> Floats:
        radial = np.sqrt(cdist(places, self._centres, "sqeuclidean") + self._squared_widths)
        if not self._is_affine:
            return radial
        return np.column_stack([radial, places - self._centres.mean(axis=0), np.ones(len(places))])


def gaussians(points: Floats, centres: Floats, widths: Floats | float) -> Floats:
    """(N, C) heights in single precision, never quite 0. `widths` (C,) are standard deviations."""
    middle = centres.mean(axis=0)
    points, centres = points - middle, centres - middle
    left = np.column_stack([points, np.ones(len(points)), dot(points, points)])
    right = np.vstack([-2.0 * centres.T, dot(centres, centres), np.ones(len(centres))])
    powers = product(left.astype(np.float32), (right / (-2.0 * widths**2)).astype(np.float32))
    return np.exp(np.maximum(powers, _LEAST_POWER, out=powers), out=powers)
