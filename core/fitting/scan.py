"""A scan as it came off the scanner, checked and ready to be sampled."""

from functools import cached_property

import numpy as np

from ..errors import HeadMorphError
from ..geometry.arrays import Floats, Ints, lengths
from ..geometry.clouds import at_most, strays
from ..geometry.mesh import Mesh, area_vectors, sample_triangles

MINIMUM_POINTS = 200
_OVERVIEW_POINTS = 40_000


class Scan:
    """The usable part of a mesh or cloud, in its own frame and unit."""

    def __init__(self, mesh: Mesh) -> None:
        finite = np.isfinite(mesh.vertices).all(axis=1)
        if finite.sum() < MINIMUM_POINTS:
            raise HeadMorphError(
                f"The scan has only {finite.sum()} usable points, and a fit needs at least "
                f"{MINIMUM_POINTS}. Choose the scan of a head."
            )
        # A fixed seed makes a fit repeatable: the panel, a script and the command all agree.
        self.rng = np.random.default_rng(0)
        self.warnings: list[str] = []
        self.points: Floats = mesh.vertices
        self.triangles: Ints = mesh.polygons.triangles
        if not finite.all():
            self.warnings.append(f"Ignored {(~finite).sum()} points that are not finite numbers.")
            whole = finite[self.triangles].all(axis=1)
            self.points = self.points[finite]
            self.triangles = (np.cumsum(finite) - 1)[self.triangles[whole]]
        self.area_vectors = area_vectors(self.points, self.triangles)
        self.areas = lengths(self.area_vectors)
        # A few stray faces do not make a cloud a mesh.
        in_faces = np.count_nonzero(np.bincount(self.triangles[self.areas > 0].ravel()))
        self.is_cloud = in_faces < max(MINIMUM_POINTS, 0.05 * len(self.points))

    @cached_property
    def overview(self) -> Floats:
        """A bounded number of points spread over the whole scan."""
        if not self.is_cloud:
            return self.sample(self.areas, _OVERVIEW_POINTS)[0]
        points = self.points[at_most(_OVERVIEW_POINTS, len(self.points), self.rng)]
        return points[~strays(points)]

    def sample(self, shares: Floats, count: int) -> tuple[Floats, Floats]:
        """Points and their normals, drawn from the triangles in proportion to `shares`."""
        chosen, weights = sample_triangles(shares, count, self.rng)
        points = np.einsum("nk,nkd->nd", weights, self.points[self.triangles[chosen]])
        return points, self.area_vectors[chosen] / self.areas[chosen, None]
