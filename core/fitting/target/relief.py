"""The scan at its full resolution, near a fitted head."""

from collections.abc import Generator
from typing import Protocol

import numpy as np

from ...geometry import (
    Bools,
    CurvedFacets,
    Floats,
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
    without_degenerate,
)
from .scan import Scan

_MARGIN_MM = 10.0  # around the fitted head, which is already within a millimetre or two
# Past so many points they are merged in cells finer than any subdivision can follow.
_MOST_POINTS, _CELL_MM = 600_000, 0.5
# Past a border the closest point lies to the side: its height is under this share of its distance,
# less this slack in mm.
_LEAST_COSINE, _SLACK_MM = 0.7, 0.1
# Clouds. As for a target, but with smaller patches, since here the detail is the point.
_TRIAL_PATCHES, _TRIAL_NEIGHBOURS, _NOISE_QUANTILE = 1000, 24, 0.4
# A patch grows with the noise over its radius, from the fewest points that fix a quadric well.
_NEIGHBOURS_PER_NOISE, _NEIGHBOUR_RANGE = 240.0, (12, 60)
_GREATEST_OFFSET = 0.6  # in radii, from a patch's middle to the nearest point: more is a border
_OVERSHOOT_SDS, _OVERSHOOT_MM = 2.0, 0.3  # a patch this far past the nearest point is extrapolated
_LARGEST_RADIUS_MM = 8.0  # a wider patch spans a hole


class Relief(Protocol):
    noise: float

    def beneath(self, places: Floats) -> tuple[Floats, Floats, Bools]:
        """The scan's closest point, its normal of either sign, and whether there is data."""


def relief_steps(scan: Mesh, pose: Similarity, shape: Floats) -> Generator[None, None, Relief]:
    """In the frame of `shape`, which `pose` lays on the scan."""
    usable = Scan(scan)
    points = pose.inverse().apply(usable.points)
    low, high = shape.min(axis=0) - _MARGIN_MM, shape.max(axis=0) + _MARGIN_MM
    inside = yield from usable.around(shape, pose, _MARGIN_MM)
    if usable.is_cloud:
        return CloudRelief(points[inside])
    triangles = usable.triangles[(yield from usable.among(inside))]
    if inside.sum() > _MOST_POINTS:
        cells = np.where(inside, voxel_cells(points.clip(low, high), _CELL_MM), -1)
        cells = np.unique(cells, return_inverse=True)[1]
        points, triangles = (
            cell_means(cells, points),
            cells[triangles],
        )
    triangles = without_degenerate(triangles)
    yield
    surface = Surface(points, triangles)
    yield
    return _MeshRelief(surface)


class _MeshRelief:
    noise = 0.0

    def __init__(self, surface: Surface) -> None:
        self._surface, self._curved = surface, CurvedFacets(surface.vertices, surface.triangles)

    def beneath(self, places: Floats) -> tuple[Floats, Floats, Bools]:
        hits = self._surface.closest(places, 4)
        normals = self._surface.normals[hits.triangles]
        heights = np.abs(dot(hits.points - places, normals))
        is_below = heights > _LEAST_COSINE * hits.distances - _SLACK_MM
        # The facets are no part of the person, and a finer mesh would copy them.
        return *self._curved.at(hits.triangles, hits.weights), is_below


class CloudRelief:
    """In mm."""

    def __init__(self, points: Floats) -> None:
        rng = np.random.default_rng(0)
        self._tree = point_tree(points[at_most(_MOST_POINTS, len(points), rng)])
        places = points[at_most(_TRIAL_PATCHES, len(points), rng)]
        trial = robust_patches(self._tree, places, _TRIAL_NEIGHBOURS)
        self.noise = float(np.quantile(trial.scatters, _NOISE_QUANTILE))
        wanted = _NEIGHBOURS_PER_NOISE * self.noise / np.median(trial.radii)
        self._count = int(np.clip(wanted, *_NEIGHBOUR_RANGE))

    def beneath(self, places: Floats) -> tuple[Floats, Floats, Bools]:
        distances, nearest = self._tree.query(places)
        patches = robust_patches(self._tree, places, self._count)
        beside = lengths(self._tree.data[nearest] - patches.centres)
        is_below = beside < _GREATEST_OFFSET * patches.radii
        is_below &= patches.heights < distances + _OVERSHOOT_SDS * self.noise + _OVERSHOOT_MM
        return patches.centres, patches.normals, is_below & (patches.radii < _LARGEST_RADIUS_MM)
