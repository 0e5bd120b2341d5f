"""What a surface should meet: data points on its facets, points in space, and points in images.

Each kind watches some blends of the vertices. `misses` gives their (N, K) weighted residuals, in
units of length, and the (N, K, 3) derivatives by the blends' positions.
"""

from dataclasses import dataclass
from typing import Protocol

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse

from ...geometry import Bools, Camera, Floats, Ints, Surface, area_vectors, dot, frozen, unit
from ...runtime import HeadMorphError
from ..target import Target

# On clean data the median alone falls towards 0, and the half that fits worse is given up.
_LEAST_SHARE_OF_REACH = 0.2


class Observations(Protocol):
    @property
    def blends(self) -> sparse.csr_array: ...

    def misses(self, vertices: Floats) -> tuple[Floats, Floats]: ...


@dataclass(frozen=True, eq=False)
class Attractors:
    """Data points, each attached to its closest facet (Ilic and Fua, section 3.2)."""

    blends: sparse.csr_array
    facets: Ints  # (N, 3)
    points: Floats
    weights: Floats

    @classmethod
    def attach(
        cls, surface: Surface, border: Bools, target: Target, reach: float, importance: Floats
    ) -> "Attractors":
        """`importance` (V,) weighs the surface. The weights then sum to 1, if there are any."""
        hits = surface.closest(target.points, 4)
        facing = np.abs(dot(surface.normals[hits.triangles], target.normals))
        kept = (hits.distances < reach) & (facing > 0.5) & ~surface.is_on(hits, border)
        blends, distances = surface.blends(hits)[np.flatnonzero(kept)], hits.distances[kept]
        weights = target.areas[kept] * (blends @ importance)
        if kept.any():
            # Eq. 5, with its sign restored. Hair, which counts for little, must not set the median.
            order = np.argsort(distances)
            median = distances[order[np.searchsorted(weights[order].cumsum(), weights.sum() / 2)]]
            weights = weights * np.exp(-distances / max(median, _LEAST_SHARE_OF_REACH * reach))
        facets = surface.triangles[hits.triangles[kept]]
        return cls(blends, facets, target.points[kept], weights / max(weights.sum(), 1e-30))

    def misses(self, vertices: Floats) -> tuple[Floats, Floats]:
        normals = np.sqrt(self.weights)[:, None] * unit(area_vectors(vertices, self.facets))
        return dot(self.blends @ vertices - self.points, normals)[:, None], normals[:, None]


@dataclass(frozen=True, eq=False)
class Anchors:
    blends: sparse.csr_array
    points: Floats
    weight: float

    def misses(self, vertices: Floats) -> tuple[Floats, Floats]:
        root = np.sqrt(self.weight)
        slopes = np.broadcast_to(root * np.eye(3), (len(self.points), 3, 3))
        return root * (self.blends @ vertices - self.points), slopes


@dataclass(frozen=True, eq=False)
class ImagePoints:
    """Where a camera sees some points of a template: (N, 3) on it, and their (N, 2) pixels."""

    camera: Camera
    points: ArrayLike
    pixels: ArrayLike

    def __post_init__(self) -> None:
        points, pixels = frozen(self.points, np.float64), frozen(self.pixels, np.float64)
        is_paired = points.shape == (len(pixels), 3) and pixels.shape == (len(points), 2)
        if not is_paired or not np.isfinite(points.sum() + pixels.sum()):
            raise HeadMorphError("Each image point needs a finite x, y, z and a finite pixel.")
        object.__setattr__(self, "points", points)
        object.__setattr__(self, "pixels", pixels)


@dataclass(frozen=True, eq=False)
class Sightings:
    """Section 3.3. A pixel counts as the length that it covers at the surface."""

    blends: sparse.csr_array
    camera: Camera
    pixels: Floats
    roots: Floats  # (N,) the square root of each weight, over the pixels per unit

    @classmethod
    def of(
        cls,
        blends: sparse.csr_array,
        vertices: Floats,
        camera: Camera,
        pixels: Floats,
        weight: float,
    ) -> "Sightings":
        if camera.depths(blends @ vertices).min() <= 0.0:
            raise HeadMorphError("A pinned point is behind its camera. Place the mesh in view.")
        return cls(
            blends, camera, pixels, np.sqrt(weight) / camera.pixels_per_unit(blends @ vertices)
        )

    def misses(self, vertices: Floats) -> tuple[Floats, Floats]:
        points, roots = self.blends @ vertices, self.roots[:, None]
        gaps = self.camera.project(points) - self.pixels
        return roots * gaps, roots[..., None] * self.camera.jacobian(points)
