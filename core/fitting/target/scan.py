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
from ...runtime import Code, HeadMorphError, Notice

MINIMUM_POINTS = 200  # with fewer, a face would not show even its nose and eye sockets
_OVERVIEW_POINTS = 40_000  # enough for the search's 4.5 mm on a head and shoulders
_MOST_FACETS = 400_000  # past this, triangles are so small that a share shows the surface as well
_POINTS_IN_A_STEP = 1_000_000  # keeps a step under 0.2 s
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

    def __init__(self, mesh: Mesh) -> None:
        is_whole = bool(np.isfinite(mesh.vertices.sum()))
        finite = (
            np.ones(len(mesh.vertices), bool)
            if is_whole
            else np.isfinite(mesh.vertices).all(axis=1)
        )
        if finite.sum() < MINIMUM_POINTS:
            raise HeadMorphError(
                f"The scan has only {finite.sum()} usable points, and a fit needs at least "
                f"{MINIMUM_POINTS}. Choose the scan of a head."
            )
        # A fixed seed makes a fit repeatable: the panel, a script and the command all agree.
        self.rng = np.random.default_rng(0)
        self.warnings: list[Notice] = []
        self.points: Floats = mesh.vertices
        self.triangles: Ints = mesh.polygons.triangles
        if not finite.all():
            said = f"Ignored {(~finite).sum()} points that are not finite numbers."
            self.warnings.append(Notice(Code.NON_FINITE_POINTS, said))
            whole = finite[self.triangles].all(axis=1)
            self.points = self.points[finite]
            self.triangles = (np.cumsum(finite) - 1)[self.triangles[whole]]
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

    def touching(self, marked: Bools) -> Generator[None, None, Ints]:
        """The triangles with a corner among the `marked` points."""
        touches = np.empty(len(self.triangles), bool)
        for first in range(0, len(touches), 2 * _POINTS_IN_A_STEP):
            batch = slice(first, first + 2 * _POINTS_IN_A_STEP)
            a, b, c = marked.take(self.triangles[batch]).T
            touches[batch] = a | b | c
            yield
        return np.flatnonzero(touches)
