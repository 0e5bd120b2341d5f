"""The scan at its full resolution, near a fitted head."""

from typing import Protocol

import numpy as np

from ...geometry import (
    Bools,
    Floats,
    Ints,
    Mesh,
    Similarity,
    Surface,
    at_most,
    cell_means,
    dot,
    lengths,
    point_tree,
    robust_patches,
    voxel_cells,
)
from ...runtime import run_to_end
from .scan import Scan

_MARGIN_MM = 10.0
# Finer than any subdivision can follow, and it bounds the memory for a scan of any size.
_FINEST_MM = 0.25
_MOST_POINTS = 600_000


class Relief(Protocol):
    noise: float

    def beneath(self, places: Floats) -> tuple[Floats, Floats, Bools]:
        """The scan's closest point, its normal of either sign, and whether there is data."""


def relief_of(scan: Mesh, pose: Similarity, shape: Floats) -> Relief:
    """In the frame of `shape`, which `pose` lays on the scan."""
    usable = Scan(scan)
    points = pose.inverse().apply(usable.points)
    low, high = shape.min(axis=0) - _MARGIN_MM, shape.max(axis=0) + _MARGIN_MM
    inside = run_to_end(usable.around(shape, pose, _MARGIN_MM))
    if usable.is_cloud:
        return _CloudRelief(points[inside])
    triangles = usable.triangles[run_to_end(usable.touching(inside))]
    if inside.sum() > _MOST_POINTS:
        cells = np.where(inside, voxel_cells(points.clip(low, high), 2 * _FINEST_MM), -1)
        cells = np.unique(cells, return_inverse=True)[1]
        points, triangles = (
            cell_means(cells, points),
            cells[triangles[inside[triangles].all(axis=1)]],
        )
    return _MeshRelief(points, triangles[(triangles != np.roll(triangles, 1, axis=1)).all(axis=1)])


class _MeshRelief:
    noise = 0.0

    def __init__(self, points: Floats, triangles: Ints) -> None:
        self._surface = Surface(points, triangles)

    def beneath(self, places: Floats) -> tuple[Floats, Floats, Bools]:
        hits = self._surface.closest(places, 4)
        normals = self._surface.normals[hits.triangles]
        # Past a border or over a hole, the closest point lies to the side rather than below.
        is_below = np.abs(dot(hits.points - places, normals)) > 0.7 * hits.distances - 0.1
        return hits.points, normals, is_below


class _CloudRelief:
    def __init__(self, points: Floats) -> None:
        rng = np.random.default_rng(0)
        self._tree = point_tree(points[at_most(_MOST_POINTS, len(points), rng)])
        trial = robust_patches(self._tree, points[at_most(1000, len(points), rng)], 24)
        self.noise = float(np.quantile(trial.scatters, 0.4))
        self._count = int(np.clip(240.0 * self.noise / np.median(trial.radii), 12, 60))

    def beneath(self, places: Floats) -> tuple[Floats, Floats, Bools]:
        gaps, nearest = self._tree.query(places)
        patches = robust_patches(self._tree, places, self._count)
        beside = lengths(self._tree.data[nearest] - patches.centres)
        is_below = (beside < 0.6 * patches.radii) & (
            patches.heights < gaps + 2.0 * self.noise + 0.3
        )
        return patches.centres, patches.normals, is_below & (patches.radii < 8.0)
