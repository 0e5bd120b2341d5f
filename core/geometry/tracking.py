"""The nearest neighbours of places that hardly move from one step to the next."""

import numpy as np
from scipy.spatial import KDTree

from .arrays import Floats, Ints, dot, lengths


class NeighbourTracker:
    """The tree's nearest point to each of N moving places. One that has moved by less than the
    `tolerance` since it was last looked up keeps its neighbour."""

    def __init__(self, tree: KDTree, count: int, tolerance: float, slack: float) -> None:
        self._tree, self._tolerance, self._slack = tree, tolerance, slack
        self._asked, self._limits = np.full((count, tree.m), np.inf), np.zeros(count)
        self._nearest = np.zeros(count, np.int64)

    def nearest(self, places: Floats, numbers: Ints, limit: float) -> tuple[Floats, Ints]:
        """For those of the N places. A distance beyond the limit is inf, with any neighbour."""
        moves = places - self._asked.take(numbers, axis=0)
        is_stale = (dot(moves, moves) > self._tolerance**2) | (self._limits[numbers] < limit)
        stale, asked = numbers[is_stale], places[is_stale]
        distances, found = self._tree.query(asked, eps=self._slack, distance_upper_bound=limit)
        self._asked[stale], self._nearest[stale] = asked, found % self._tree.n
        self._limits[stale] = np.where(np.isfinite(distances), np.inf, limit)
        nearest = self._nearest[numbers]
        distances = lengths(places - self._tree.data.take(nearest, axis=0))
        distances[distances >= limit] = np.inf
        return distances, nearest
