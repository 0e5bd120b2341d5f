"""Round things of a head's size in a large scene, by a Hough transform.

Each patch of surface votes for the places that lie a head's radius behind it. A wall's votes come
from one direction, a corner's from three and a limb's from a ring. A head's come from all around.
"""

from typing import NamedTuple

import numpy as np
from scipy import sparse

from ...geometry import Bools, Floats, cell_means, lengths, point_tree, voxel_cells

_PATCH_MM = 22.0  # flat even on a head, and averages out a depth camera's noise
_LEAST_POINTS = 6  # in a patch: a sparser head could not be fitted
_GREATEST_THICKNESS = 0.45  # of a patch, as a share of its width: more is foliage or debris
_RADIUS_MM = 80.0  # between a head's breadth and its length
_CELL_MM, _REACH_MM = 30.0, 48.0  # votes are counted in cells, each with those around it
_DIRECTION_STEPS = 2  # along each half axis, which parts about 60 directions
_LEAST_DIRECTIONS = 12  # a face seen from the front alone shows 20 or more
_LEAST_OWN_DIRECTIONS = 2  # in a cell itself: this drops walls at once
_APART_MM = 150.0  # the least between two heads


class Blob(NamedTuple):
    directions: int  # how many it is seen to face
    centre: Floats  # in the scan's frame
    mm_per_unit: float


def find_blobs(points: Floats, mm_per_unit: float, count: int) -> list[Blob] | None:
    """The roundest first. None if the points are too sparse at this scale to show any surface."""
    centres, normals, is_flat = _patches(points * mm_per_unit)
    if not len(centres):
        return None
    if is_flat.sum() < _LEAST_DIRECTIONS:
        return []
    centres, normals = centres[is_flat], normals[is_flat]
    outwards = np.vstack([normals, -normals])
    votes = np.vstack([centres, centres]) - _RADIUS_MM * outwards
    cells = voxel_cells(votes, _CELL_MM)
    directions = voxel_cells(np.rint(_DIRECTION_STEPS * outwards), 1.0)
    seen = sparse.csr_array((np.ones(len(cells)), (cells, directions)))
    kept = np.flatnonzero(np.diff(seen.indptr) >= _LEAST_OWN_DIRECTIONS)
    places = cell_means(cells, votes)[kept]
    near = point_tree(places).query_pairs(_REACH_MM, output_type="ndarray")
    links = sparse.csr_array((np.ones(len(near)), near.T), shape=(len(kept),) * 2)
    scores = np.diff((seen[kept] + (links + links.T) @ seen[kept]).indptr)
    blobs: list[Blob] = []
    while len(blobs) < count and scores.max(initial=0) >= _LEAST_DIRECTIONS:
        best = scores.argmax()
        blobs.append(Blob(int(scores[best]), places[best] / mm_per_unit, mm_per_unit))
        scores[lengths(places - places[best]) < _APART_MM] = 0
    return blobs


def _patches(points: Floats) -> tuple[Floats, Floats, Bools]:
    """The middle and the normal of each that has enough points, and whether it is flat."""
    cells = voxel_cells(points, _PATCH_MM)
    counts, centres = np.bincount(cells), cell_means(cells, points)
    x, y, z = (points - centres[cells]).T
    is_full = counts >= _LEAST_POINTS
    moments = [
        np.bincount(cells, a * b)[is_full]
        for a, b in ((x, x), (x, y), (x, z), (y, y), (y, z), (z, z))
    ]
    tensors = np.column_stack(moments)[:, [0, 1, 2, 1, 3, 4, 2, 4, 5]].reshape(-1, 3, 3)
    variances, axes = np.linalg.eigh(tensors)
    is_flat = variances[:, 0] < _GREATEST_THICKNESS**2 * variances[:, 1]
    return centres[is_full], axes[..., 0], is_flat
