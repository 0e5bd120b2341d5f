"""The part of a scan around the head, as evenly spaced points with outward normals."""

from copy import copy
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy.spatial import KDTree

from ...geometry import (
    Bools,
    Floats,
    Ints,
    NeighbourTracker,
    Similarity,
    at_most,
    dot,
    lengths,
    point_tree,
    voxel_cells,
)

_CELLS_PER_AREA = 1.4  # a slanted surface crosses so many cells of a grid for each cell's face
_SEARCH_MARGIN_MM = 3.0  # the nearest point lies up to a spacing beside the nearest place
# Past a border or over a hole, the nearest point lies to the side rather than below: by more than
# so many spacings, plus this share of the height.
_BESIDE_SPACINGS, _BESIDE_SLOPE = 1.2, 0.3
_DOUBLING_NOISE_MM = 0.5  # at this noise a free surface is twice as stiff, so as not to follow it
_SHARP_AND_BLUNT_MM = (1.3, 3.3)  # between vertices: half a lid's rim, and a whole lip's line
_SPACING_PER_RADIUS = 0.5  # a cloud that was smoothed by patches shows as much as such a mesh
_SLACK = 0.5  # a neighbour may be this share further than the nearest, which halves the search
_UNMOVED_MM = 0.35  # a quarter of a spacing: a place that moves less is over the same point
_CLUSTER_MM = 3.5  # holds about eight of the face's points, which lie nearly in one plane
# A target's points come in 2 ** 5 runs, which each cover the head. So the first runs are an even
# share, and points that follow each other lie close, which keeps a tree's queries quick.
RUN_BITS = 5

Tracked = tuple[NeighbourTracker, Ints]  # and which of its places are meant


@dataclass(frozen=True, eq=False)
class Target:
    """Points in the frame where the fit starts, so in mm and roughly on the mean shape."""

    points: Floats  # (N, 3)
    normals: Floats  # (N, 3)
    spacings: Floats  # (N,) mm from each point to the next
    noise: float  # mm of scatter about the surface
    oriented: bool  # whether the signs of the normals come from the scan's own faces
    smoothing: float = 0.0  # mm: the radius of the patches that a cloud's face was smoothed by
    resolution: float = 0.0  # mm between the scan's own vertices on the face

    @cached_property
    def tree(self) -> KDTree:
        return point_tree(self.points)

    def tree_with_normals(self, length: float) -> KDTree:
        """Of each point with its normal at that length."""
        if length not in self._trees:
            self._trees[length] = point_tree(np.hstack([self.points, length * self.normals]))
        return self._trees[length]

    @cached_property
    def _trees(self) -> dict[float, KDTree]:
        return {}

    @cached_property
    def areas(self) -> Floats:
        return self.spacings**2 / _CELLS_PER_AREA

    @property
    def sharpness(self) -> float:
        """From 0 to 1: how well the scan can show the creases of lids and lips."""
        blur = max(self.resolution, _SPACING_PER_RADIUS * self.smoothing)
        return float(np.interp(blur, _SHARP_AND_BLUNT_MM, (1.0, 0.0)))

    @property
    def stiffening(self) -> float:
        """How many times as stiff a surface must be, so as not to follow this noise."""
        return 1.0 + (self.noise / _DOUBLING_NOISE_MM) ** 2

    def heights(
        self, places: Floats, rejection_distance: float, tracked: Tracked | None = None
    ) -> tuple[Floats, Floats, Bools]:
        """Each place's height above the scan, the normal there, and whether there is data."""
        limit = rejection_distance + _SEARCH_MARGIN_MM
        if tracked is None:
            distance, nearest = self.tree.query(places, eps=_SLACK, distance_upper_bound=limit)
            nearest[np.isinf(distance)] = 0
        else:
            distance, nearest = tracked[0].nearest(places, tracked[1], limit)
        normals = self.normals.take(nearest, axis=0)
        heights = dot(places - self.points.take(nearest, axis=0), normals)
        return heights, normals, self._is_under(distance, heights, nearest)

    def heights_of(
        self, vertices: Floats, wanted: Bools, rejection_distance: float
    ) -> tuple[Floats, Floats, Bools]:
        """The `heights` of the wanted vertices. The others have zeros, and no data."""
        results = np.zeros(len(vertices)), np.zeros_like(vertices), np.zeros(len(vertices), bool)
        found = self.heights(vertices[wanted], rejection_distance)
        for result, values in zip(results, found, strict=True):
            result[wanted] = values
        return results

    def lies_under(self, places: Floats, numbers: Ints, rejection_distance: float) -> Bools:
        """Whether each place is straight above or below the point with that number."""
        offsets = places - self.points.take(numbers, axis=0)
        heights, distances = dot(offsets, self.normals.take(numbers, axis=0)), lengths(offsets)
        is_near = distances < rejection_distance + _SEARCH_MARGIN_MM
        return is_near & self._is_under(distances, heights, numbers)

    def _is_under(self, distances: Floats, heights: Floats, numbers: Ints) -> Bools:
        beside = np.sqrt(np.maximum(distances**2 - heights**2, 0.0))
        return beside < _BESIDE_SPACINGS * self.spacings[numbers] + _BESIDE_SLOPE * np.abs(heights)

    def tracker(self, count: int) -> NeighbourTracker:
        """For `heights` of the same places again and again."""
        return NeighbourTracker(self.tree, count, _UNMOVED_MM, _SLACK)

    @cached_property
    def clusters(self) -> tuple[Ints, Ints]:
        """A few points that stand for the others, and (N,) which stands for each."""
        cells = voxel_cells(self.points, _CLUSTER_MM)
        leaders = np.empty(cells.max() + 1, np.int64)
        leaders[cells] = np.arange(len(cells))
        return leaders, cells

    def rated(self, **measures: float) -> "Target":
        """With another `noise` or `resolution`. Unlike `replace`, this keeps the search trees."""
        same = copy(self)
        vars(same).update(measures)
        return same

    def moved(self, pose: Similarity) -> "Target":
        return replace(
            self,
            points=pose.apply(self.points),
            normals=self.normals @ pose.rotation.T,
            spacings=pose.scale * self.spacings,
        )

    def even_share(self, count: float) -> Ints:
        """About `count` of the points, in whole runs. They are the same however the scan lies."""
        run = len(self.points) / 2**RUN_BITS
        return np.arange(int(np.ceil(run * max(round(count / run), 1))) if run else 0)

    def thinned(self, count: int) -> "Target":
        """At most `count` of the points, each standing for more area."""
        kept = at_most(count, len(self.points), np.random.default_rng(0))
        few = self.part(kept)
        return replace(few, spacings=few.spacings * np.sqrt(len(self.points) / max(len(kept), 1)))

    def part(self, kept: Ints) -> "Target":
        points, normals, spacings = (
            a.take(kept, 0) for a in (self.points, self.normals, self.spacings)
        )
        return replace(self, points=points, normals=normals, spacings=spacings)

    def facing_like(self, points: Floats, normals: Floats) -> "Target":
        """With each unoriented normal turned to the side of the nearest of the given ones."""
        if self.oriented:
            return self
        signs = np.copysign(
            1.0, dot(self.normals, normals[point_tree(points).query(self.points, eps=0.5)[1]])
        )
        return replace(self, normals=self.normals * signs[:, None])
