"""Carrying a key's offsets from a model's vertices to those of a subdivided head."""

import numpy as np
from scipy import sparse

from ..geometry import Floats, Mesh, adjacency, factorise, laplacian, lengths, subdivided_twins
from ..model import MorphableModel


class Refinement:
    """Smooth (biharmonic) interpolation of values from a mesh's vertices to those of its
    subdivision."""

    def __init__(self, head: Mesh, model: MorphableModel) -> None:
        count = len(model.mean)
        self._is_needed = len(head.vertices) > count
        if not self._is_needed:
            return
        corners, sizes = head.polygons.corners, head.polygons.sizes
        following = np.arange(len(corners)) + 1
        following[np.cumsum(sizes) - 1] = head.polygons.starts
        edges = np.column_stack([corners, corners[following]])
        # Subdividing keeps the order of the faces, so each old corner has a run of new ones.
        is_sound = np.repeat(model.welding.sound_faces(model.polygons), model.polygons.sizes)
        run, rest = divmod(len(edges), len(is_sound))
        sides = edges if rest else edges[np.repeat(is_sound, run)]
        self._twins = subdivided_twins(model.welding.twins, sides, len(head.vertices))
        links = adjacency(self._twins[edges], len(head.vertices))
        rows = (laplacian(links) @ laplacian(links))[count:]
        self._known = sparse.csr_array(rows[:, :count])
        self._system = factorise(rows[:, count:] + 1e-9 * sparse.eye_array(rows.shape[0]))

    def of(self, values: Floats) -> Floats:
        if not self._is_needed:
            return values
        between = self._system.solve(-(self._known @ values))
        # Far from what moves they are all but zero, and exporters drop only true zeros.
        between[lengths(between) < 1e-4 * lengths(values).max()] = 0.0
        return np.vstack([values, between])[self._twins]
