"""How points near a surface follow it."""

import numpy as np
from scipy import sparse

from .arrays import Floats, Ints
from .clouds import point_tree
from .mesh import interpolation_matrix

_NEIGHBOURS = 12  # about two rings of vertices, so that the weights vary smoothly


def following_weights(surface: Floats, points: Floats) -> sparse.csr_array:
    """(N, V) from the moves of the surface's vertices to those of the points.

    Weights fall to zero at the furthest neighbour, so nothing jumps where the neighbours change.
    """
    distances, nearest = point_tree(surface).query(points, min(_NEIGHBOURS + 1, len(surface)))
    distances += 1e-9 * np.ptp(surface)
    weights = (1.0 / distances[:, :-1] - 1.0 / distances[:, -1:]) ** 2 + 1e-300
    weights /= weights.sum(axis=1, keepdims=True)
    return interpolation_matrix(nearest[:, :-1], weights, len(surface))


def resting_places(surface: Floats, points: Floats) -> Ints:
    """The surface's vertices that a solid object lies against: enough of them to hold it."""
    distances = point_tree(points).query(surface)[0]
    count = (distances < distances.min() + 0.04 * np.ptp(surface, axis=0).max()).sum()
    return np.argsort(distances)[: max(count, 30)]
