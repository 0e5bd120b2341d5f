"""A scan as it came off the scanner, checked and ready to be sampled."""

from collections.abc import Generator
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ...geometry import (
    Bools,
    Floats,
    Ints,
    Mesh,
    Similarity,
    area_vectors,
    at_most,
    interpolated,
    lengths,
    sample_triangles,
    strays,
    unit,
)
from ...runtime import Code, HeadMorphError, Notice, run_to_end

MINIMUM_POINTS = 200  # with fewer, a face would not show even its nose and eye sockets
FEWEST_WITH_LANDMARKS = 19  # the electrodes of the 10-20 system
_OVERVIEW_POINTS = 40_000  # enough for the search's 4.5 mm on a head and shoulders
_SAMPLE_POINTS = 400_000  # a standing body and its floor then leave 4,000 on the head
_MOST_AT_ORIGIN = 20  # a surface that passes through it has a few corners there
# A head lies within so many times its landmarks' reach, and has this share of a scan of one.
_LANDMARK_REACH, _AMPLE_SHARE = 2.0, 0.05
_MOST_FACETS = 400_000  # past this, triangles are so small that a share shows the surface as well
_POINTS_IN_A_STEP = 300_000  # keeps a step under 0.2 s
_LEAST_MESHED_SHARE = 0.05  # of the points: a few stray faces do not make a cloud a mesh


@dataclass(frozen=True, eq=False)
class Facets:
    points: Floats
    triangles: Ints
    area_vectors: Floats
    areas: Floats

    def sample(self, shares: Floats, count: int, rng: np.random.Generator) -> tuple[Floats, Floats]:
        """Points and their normals, drawn from the triangles in proportion to `shares`."""
        chosen, weights = sample_triangles(shares, count, rng)
        corners = self.points.take(self.triangles.take(chosen, axis=0), axis=0)
        return interpolated(weights, corners), unit(self.area_vectors.take(chosen, axis=0))


class Scan:
    """The usable part of a mesh or cloud, in its own frame and unit."""

    def __init__(self, mesh: Mesh, least_points: int = MINIMUM_POINTS) -> None:
        # A fixed seed makes a fit repeatable: the panel, a script and the command all agree.
        self.rng = np.random.default_rng(0)
        self.mesh = mesh  # as it came, which its colours go by
        self.warnings: list[Notice] = []
        self.points: Floats = mesh.vertices
        self.triangles: Ints = mesh.polygons.triangles
        if not np.isfinite(self.points.sum()):
            is_bad = ~np.isfinite(self.points).all(axis=1)
            self._drop(is_bad, Code.NON_FINITE_POINTS, "that are not finite numbers")
        is_blank = self.points[:, 0] == 0.0
        is_blank[is_blank] = ~self.points[is_blank].any(axis=1)
        if _MOST_AT_ORIGIN < is_blank.sum() < len(is_blank):
            self._drop(is_blank, Code.BLANK_POINTS, "at (0, 0, 0), as a camera writes no reading")
        if len(self.points) < least_points:
            raise HeadMorphError(
                f"The scan has only {len(self.points)} usable points, and a fit needs at least "
                f"{least_points}. Choose the scan of a head."
            )
        self._facets = self.facets(at_most(_MOST_FACETS // 2, len(self.triangles), self.rng))
        corners = self._facets.triangles[self._facets.areas > 0].ravel()
        in_faces = np.count_nonzero(np.bincount(corners)) * max(
            2 * len(self.triangles) / _MOST_FACETS, 1
        )
        self.is_cloud = in_faces < max(MINIMUM_POINTS, _LEAST_MESHED_SHARE * len(self.points))

    @cached_property
    def overview(self) -> Floats:
        """A bounded number of points spread over the whole scan."""
        if not self.is_cloud:
            return self._facets.sample(self._facets.areas, _OVERVIEW_POINTS, self.rng)[0]
        points = self.points[at_most(_OVERVIEW_POINTS, len(self.points), self.rng)]
        return points[~strays(points)]

    @cached_property
    def sample(self) -> Floats:
        """Many of its own points. They lie closest where the scanner looked closest."""
        return self.points[at_most(_SAMPLE_POINTS, len(self.points), np.random.default_rng(0))]

    def points_near(self, centre: Floats, radius: float) -> Floats:
        """An overview of what lies within a ball, however small a part of the scan that is."""
        rng = np.random.default_rng(0)
        is_near = np.abs(self.points[:, 0] - centre[0]) < radius
        is_near[is_near] = lengths(self.points[is_near] - centre) < radius
        facets = self.facets(run_to_end(self.among(is_near)))
        if not self.is_cloud and facets.areas.any():
            return facets.sample(facets.areas, _OVERVIEW_POINTS, rng)[0]
        return self.points[np.flatnonzero(is_near)[at_most(_OVERVIEW_POINTS, is_near.sum(), rng)]]

    def overview_with(self, landmarks: Floats) -> Floats:
        """And what lies around them, which in a large scene is too little of the overview."""
        middle = landmarks.mean(axis=0)
        reach = _LANDMARK_REACH * float(lengths(landmarks - middle).max())
        if (lengths(self.overview - middle) < reach).mean() > _AMPLE_SHARE:
            return self.overview
        return np.vstack([self.overview, self.points_near(middle, reach)])

    def facets(self, chosen: Ints) -> Facets:
        triangles = self.triangles.take(
            chosen[at_most(_MOST_FACETS, len(chosen), self.rng)], axis=0
        )
        vectors = area_vectors(self.points, triangles)
        return Facets(self.points, triangles, vectors, lengths(vectors))

    def around(
        self, shape: Floats, pose: Similarity, margin: float
    ) -> Generator[None, None, Bools]:
        """Which points lie in the box around `shape`, which `pose` places in the scan."""
        middle, half = (
            (shape.max(axis=0) + shape.min(axis=0)) / 2,
            np.ptp(shape, axis=0) / 2 + margin,
        )
        inside, to_box = (
            np.empty(len(self.points), bool),
            Similarity(translation=-middle) @ pose.inverse(),
        )
        for first in range(0, len(inside), _POINTS_IN_A_STEP):
            batch = slice(first, first + _POINTS_IN_A_STEP)
            x, y, z = (np.abs(to_box.apply(self.points[batch])) < half).T
            inside[batch] = x & y & z
            yield
        return inside

    def among(self, marked: Bools) -> Generator[None, None, Ints]:
        """The triangles between `marked` points. That leaves out the long ones which join a depth
        camera's subject to the wall behind."""
        is_among = np.empty(len(self.triangles), bool)
        for first in range(0, len(is_among), 2 * _POINTS_IN_A_STEP):
            batch = slice(first, first + 2 * _POINTS_IN_A_STEP)
            a, b, c = marked.take(self.triangles[batch]).T
            is_among[batch] = a & b & c
            yield
        return np.flatnonzero(is_among)

    def _drop(self, dropped: Bools, code: Code, reason: str) -> None:
        self.warnings.append(Notice(code, f"Ignored {dropped.sum()} points {reason}."))
        whole = ~dropped[self.triangles].any(axis=1)
        self.points = self.points[~dropped]
        self.triangles = (np.cumsum(~dropped) - 1)[self.triangles[whole]]
