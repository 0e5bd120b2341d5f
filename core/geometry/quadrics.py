"""Quadric errors of a surface, and of values that vary linearly over its triangles.

The planes' part is that of Garland and Heckbert (1997), and the values' part that of Hoppe (1999).
"""

import numpy as np
from scipy import sparse

from .arrays import Bools, Floats, Ints, lengths, unit
from .mesh import area_vectors

_CHUNK = 4096  # collapses at a time, so that their rows stay in the processor's cache
_RIM_WEIGHT = 4.0  # a rim has one plane where a face's vertex has about six
_SLIVER = 1e-6  # of a triangle's squared size: this keeps a gradient finite where it has no area


class Quadrics:
    """Each vertex's sum of squared distances from the triangles that it stands for.

    `values` (V, D) are in the unit of the vertices. `is_rim` (T, 3) marks each side, from its first
    corner, that is to keep its course.
    """

    def __init__(self, vertices: Floats, values: Floats, triangles: Ints, is_rim: Bools) -> None:
        points = np.column_stack([vertices - vertices.mean(axis=0), np.ones(len(vertices))])
        corners, areas = points[triangles, :3], area_vectors(vertices, triangles)
        sides = np.roll(corners, -1, axis=1) - corners
        # With area as the weight, small features such as lids would go first.
        weights, normals = np.sqrt(lengths(areas)), unit(areas)
        inwards = np.cross(normals[:, None], sides)
        fields = np.dstack([_planes(normals, corners[:, 0]), _fields(corners, values[triangles])])
        squares = np.einsum("tik,tjk->tij", fields, fields)
        rows = np.column_stack([_flat(squares), _flat(fields[..., 1:]), np.ones(len(triangles))])
        self._sums = _spread(triangles, weights, len(points)) @ rows

        ends = np.column_stack([triangles[is_rim], np.roll(triangles, -1, axis=1)[is_rim]])
        walls = _planes(unit(inwards[is_rim]), corners[is_rim])
        along = _spread(ends, _RIM_WEIGHT * lengths(sides[is_rim]), len(points))
        self._sums[:, :16] += along @ _flat(walls * walls.transpose(0, 2, 1))
        # The error at a vertex is the dot product of a quadric with these terms of the vertex.
        self._terms = np.column_stack(
            [
                _flat(points[:, :, None] * points[:, None]),
                _flat(-2.0 * points[:, :, None] * values[:, None]),
                np.square(values).sum(axis=1),
            ]
        )

    def errors(self, sources: Ints, targets: Ints) -> Floats:
        """The error that is added by moving each source onto its target."""
        errors = np.empty(len(sources))
        for start in range(0, len(sources), _CHUNK):
            own = slice(start, start + _CHUNK)
            errors[own] = np.einsum("ij,ij->i", self._sums[sources[own]], self._terms[targets[own]])
        return errors

    def merge(self, sources: Ints, targets: Ints) -> None:
        """The targets now stand for their sources too."""
        np.add.at(self._sums, targets, self._sums[sources])


def _planes(normals: Floats, points: Floats) -> Floats:
    """(N, 4, 1) coefficients of the signed distance from each plane."""
    return np.column_stack([normals, -(normals * points).sum(axis=1)])[..., None]


def _fields(corners: Floats, values: Floats) -> Floats:
    """(T, 4, D) coefficients of the linear functions that take the (T, 3, D) values at corners."""
    opposite = np.roll(corners, 1, axis=1) - np.roll(corners, -1, axis=1)
    normals = np.cross(opposite[:, 0], opposite[:, 1])
    least = np.square(_SLIVER * np.square(opposite).sum(axis=(1, 2))) + np.finfo(float).tiny
    hats = np.cross(normals[:, None], opposite)
    hats /= np.maximum(np.square(normals).sum(axis=1), least)[:, None, None]
    gradients = np.einsum("tci,tcd->tid", hats, values)
    offsets = values.mean(axis=1) - np.einsum("ti,tid->td", corners.mean(axis=1), gradients)
    return np.concatenate([gradients, offsets[:, None]], axis=1)


def _spread(cells: Ints, weights: Floats, vertex_count: int) -> sparse.csr_array:
    """The (V, N) matrix that adds each cell's weighted row to each of its vertices."""
    owners = np.arange(len(cells)).repeat(cells.shape[1])
    return sparse.csr_array((weights[owners], (cells.ravel(), owners)), (vertex_count, len(cells)))


def _flat(blocks: Floats) -> Floats:
    return blocks.reshape(len(blocks), blocks.shape[1] * blocks.shape[2])
