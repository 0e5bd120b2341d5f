"""The part of a scan around the head, as evenly spaced points with outward normals."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy.spatial import KDTree

from ...geometry import Bools, Floats, Ints, Similarity, at_most, dot, point_tree

_CELLS_PER_AREA = 1.4  # a slanted surface crosses so many cells of a grid for each cell's face
_SEARCH_MARGIN_MM = 3.0  # the nearest point lies up to a spacing beside the nearest place
# Past a border or over a hole, the nearest point lies to the side rather than below: by more than
# so many spacings, plus this share of the height.
_BESIDE_SPACINGS, _BESIDE_SLOPE = 1.2, 0.3
_DOUBLING_NOISE_MM = 0.5  # at this noise a free surface is twice as stiff, so as not to follow it


@dataclass(frozen=True, eq=False)
class Target:
    """Points in the frame where the fit starts, so in mm and roughly on the mean shape."""

    points: Floats  # (N, 3)
    normals: Floats  # (N, 3)
    spacings: Floats  # (N,) mm from each point to the next
    noise: float  # mm of scatter about the surface
    oriented: bool  # whether the signs of the normals come from the scan's own faces
    smoothing: float = 0.0  # mm: the radius of the patches that a cloud's face was smoothed by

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
    def stiffening(self) -> float:
        """How many times as stiff a surface must be for this noise."""
        return 1.0 + (self.noise / _DOUBLING_NOISE_MM) ** 2

    def heights(self, places: Floats, rejection_distance: float) -> tuple[Floats, Floats, Bools]:
        """Each place's height above the scan, the normal there, and whether there is data."""
        limit = rejection_distance + _SEARCH_MARGIN_MM
        distance, nearest = self.tree.query(places, eps=0.5, distance_upper_bound=limit)
        nearest[np.isinf(distance)] = 0
        normals = self.normals[nearest]
        heights = dot(places - self.points[nearest], normals)
        beside = np.sqrt(np.maximum(distance**2 - heights**2, 0.0))
        allowed = _BESIDE_SPACINGS * self.spacings[nearest] + _BESIDE_SLOPE * np.abs(heights)
        return heights, normals, beside < allowed

    def moved(self, pose: Similarity) -> "Target":
        return replace(
            self,
            points=pose.apply(self.points),
            normals=self.normals @ pose.rotation.T,
            spacings=pose.scale * self.spacings,
        )

    def thinned(self, count: int) -> "Target":
        """At most `count` of the points, each standing for more area."""
        kept = at_most(count, len(self.points), np.random.default_rng(0))
        few = self.part(kept)
        return replace(few, spacings=few.spacings * np.sqrt(len(self.points) / max(len(kept), 1)))

    def part(self, kept: Ints) -> "Target":
        points, normals, spacings = (a[kept] for a in (self.points, self.normals, self.spacings))
        return replace(self, points=points, normals=normals, spacings=spacings)

    def facing_like(self, points: Floats, normals: Floats) -> "Target":
        """With each unoriented normal turned to the side of the nearest of the given ones."""
        if self.oriented:
            return self
        signs = np.copysign(
            1.0, dot(self.normals, normals[point_tree(points).query(self.points, eps=0.5)[1]])
        )
        return replace(self, normals=self.normals * signs[:, None])
