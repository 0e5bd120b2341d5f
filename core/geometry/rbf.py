"""Scattered interpolation by multiquadrics, each as wide as the gap to its nearest neighbour."""

import numpy as np
from scipy.spatial.distance import cdist

from .arrays import Floats


class Multiquadric:
    """Passes through `values` (N, K) at `centres` (N, D): Zhang and Prakash, eq. 9 to 11.

    scipy's RBFInterpolator has one width for all centres.
    """

    def __init__(self, centres: Floats, values: Floats) -> None:
        self._centres = centres
        gaps = cdist(centres, centres, "sqeuclidean")
        np.fill_diagonal(gaps, np.inf)
        self._squared_widths = gaps.min(axis=0)
        self._weights = np.linalg.lstsq(self._kernel(centres), values, rcond=1e-12)[0]

    def __call__(self, places: Floats) -> Floats:
        return self._kernel(places) @ self._weights

    def _kernel(self, places: Floats) -> Floats:
        return np.sqrt(cdist(places, self._centres, "sqeuclidean") + self._squared_widths)
