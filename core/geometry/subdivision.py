"""One level of Catmull-Clark subdivision, as sparse matrices that carry any values along."""

from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from .arrays import Floats, Ints, sum_by_index
from .graph import on_border
from .mesh import Mesh, Polygons, edge_codes, interpolation_matrix
from .welding import Welding


class Subdivision:
    """The old vertices keep their numbers. Then come one for each edge, and one for each face.

    With a `welding` the surface is smooth across its seams, and `self.welding` is the result's.
    """

    def __init__(
        self, polygons: Polygons, vertex_count: int, welding: Welding | None = None
    ) -> None:
        corners, sizes = polygons.corners, polygons.sizes
        self._faces = np.repeat(np.arange(len(sizes)), sizes)
        within = np.arange(len(corners)) - polygons.starts[self._faces]
        self._next, self._last = (
            polygons.starts[self._faces] + (within + step) % sizes[self._faces] for step in (1, -1)
        )
        codes = edge_codes(np.column_stack([corners, corners[self._next]]), vertex_count)
        codes, edge_of, uses = np.unique(codes, return_inverse=True, return_counts=True)
        ends = np.column_stack(np.divmod(codes, vertex_count))
        self._shares = 1.0 / sizes[self._faces]
        middles = interpolation_matrix(ends, np.full(ends.shape, 0.5), vertex_count).copy()
        middles.sum_duplicates()  # a face that repeats a corner has an edge with only one end
        centres = _matrix(self._shares, self._faces, corners, (len(sizes), vertex_count))
        same = sparse.eye_array(vertex_count, format="csr")
        self.linear = sparse.csr_array(sparse.vstack([same, middles, centres]))
        edges, faces = vertex_count + edge_of, vertex_count + len(ends) + self._faces
        self.polygons = Polygons.uniform(
            np.column_stack([corners, edges, faces, edges[self._last]])
        )

        is_inner = (uses == 2)[:, None]
        beside = _matrix(np.full(len(corners), 0.5), edge_of, self._faces, (len(ends), len(sizes)))
        on_edges = middles + (beside @ centres - middles) * (0.5 * is_inner)
        around, along = _means(centres.T) @ centres, _means(middles.T) @ middles
        border = sparse.csr_array((middles * (~is_inner & (ends[:, :1] != ends[:, 1:]))).T)
        border.eliminate_zeros()
        valence, on_border = (
            np.diff(sparse.csr_array(m).indptr)[:, None] for m in (middles.T, border)
        )
        inward = (around + 2 * along - 3 * same) * (
            (on_border == 0) * (valence > 0) / np.maximum(valence, 1)
        )
        rounded = (_means(border) @ middles - same) * (0.5 * (on_border == 2) * (valence > 2))
        self.smooth = sparse.csr_array(sparse.vstack([same + inward + rounded, on_edges, centres]))
        whole = Welding(np.arange(self.linear.shape[0]), np.ones(2 * len(corners), bool))
        self.welding = (
            whole if welding is None or welding.is_idle else self._weld(polygons, welding)
        )

    def _weld(self, polygons: Polygons, welding: Welding) -> Welding:
        """Give each vertex the rule that it has in the subdivision of the welded surface."""
        twins, is_sound = welding.twins, welding.sound_faces(polygons)
        is_kept, own = is_sound[self._faces], np.arange(self.linear.shape[0])
        faces = Polygons(twins[polygons.corners[is_kept]], polygons.sizes[is_sound])
        surface = Subdivision(faces, len(twins))
        # A vertex that only a degenerate face has stays between that face's corners.
        rules = sparse.vstack([surface.smooth, self.linear @ surface.smooth[twins]], format="csr")
        rows = surface.smooth.shape[0] + own
        rows[: len(twins)] = twins
        rows[self.polygons.corners[np.repeat(is_kept, 4)]] = surface.polygons.corners
        self.smooth = sparse.csr_array(rules[rows])
        _, firsts, groups = np.unique(rows, return_index=True, return_inverse=True)
        return Welding(firsts[groups], np.repeat(is_kept, 2))

    def corner_values(self, values: Floats) -> Floats:
        """UVs, blended within each face."""
        centres = sum_by_index(self._faces, self._shares[:, None] * values, self._faces[-1] + 1)
        middles = (values + values[self._next]) / 2
        quads = np.stack([values, middles, centres[self._faces], middles[self._last]], axis=1)
        return quads.reshape(-1, values.shape[1])

    def smooth_uvs(self, mesh: Mesh) -> Floats:
        """UVs that slide as the vertices do, so that a texture stays where it was painted.

        The borders of their islands stay as they are, as with Blender's Keep Boundaries.
        """
        assert mesh.uvs is not None
        rows = np.column_stack([mesh.polygons.corners, mesh.uvs])
        rows, corners = np.unique(rows, axis=0, return_inverse=True)
        flat = Subdivision(Polygons(corners.ravel(), mesh.polygons.sizes), len(rows))
        is_fixed = on_border(flat.polygons.triangles, flat.linear.shape[0])[:, None]
        uvs = np.where(is_fixed, flat.linear @ rows[:, 1:], flat.smooth @ rows[:, 1:])
        return uvs[flat.polygons.corners]

    def face_values(self, values: NDArray[Any]) -> NDArray[Any]:
        return values[self._faces]

    def of(self, mesh: Mesh) -> Mesh:
        uvs = None if mesh.uvs is None else self.corner_values(mesh.uvs)
        return Mesh(self.smooth @ mesh.vertices, self.polygons, uvs)


def subdivisions(
    polygons: Polygons, vertex_count: int, levels: int, welding: Welding | None = None
) -> list[Subdivision]:
    steps = []
    for _ in range(levels):
        steps.append(step := Subdivision(polygons, vertex_count, welding))
        polygons, vertex_count, welding = step.polygons, step.linear.shape[0], step.welding
    return steps


def carried(
    values: Floats, polygons: Polygons, vertex_count: int, welding: Welding | None = None
) -> Floats:
    """Values at the vertices, on the subdivision of the mesh that has `vertex_count`."""
    while len(values) < vertex_count:
        step = Subdivision(polygons, len(values), welding)
        values, polygons, welding = step.smooth @ values, step.polygons, step.welding
    return values


def _matrix(values: Floats, rows: Ints, columns: Ints, shape: tuple[int, int]) -> sparse.csr_array:
    return sparse.csr_array((values, (rows, columns)), shape=shape)


def _means(pattern: sparse.csr_array) -> sparse.csr_array:
    """Each row averages the columns that it has."""
    ones = sparse.csr_array(pattern != 0, dtype=float)
    return sparse.csr_array(ones / np.maximum(ones.sum(axis=1), 1.0)[:, None])
