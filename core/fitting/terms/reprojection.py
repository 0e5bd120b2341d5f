"""Points of a surface seen in pictures (Ilic and Fua, section 3.3)."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse

from ...estimation import Estimate, PointResiduals
from ...geometry import Camera, Floats, Rebuilt, frozen
from ...model import noise_for
from ...runtime import HeadMorphError, brief_repr


@dataclass(frozen=True, eq=False)
class ImagePoints(Rebuilt):
    """Where a camera sees some points of a template.

    Raises HeadMorphError unless each point is finite and has a finite pixel.

    Attributes:
        camera: The Camera, in the scan's frame.
        points: The (N, 3) points on the template.
        pixels: Their (N, 2) places in the picture.
    """

    camera: Camera
    points: ArrayLike
    pixels: ArrayLike

    __repr__ = brief_repr

    def __post_init__(self) -> None:
        points, pixels = frozen(self.points, np.float64), frozen(self.pixels, np.float64)
        is_paired = points.shape == (len(pixels), 3) and pixels.shape == (len(points), 2)
        if not is_paired or not np.isfinite(points.sum() + pixels.sum()):
            raise HeadMorphError("Each image point needs a finite x, y, z and a finite pixel.")
        object.__setattr__(self, "points", points)
        object.__setattr__(self, "pixels", pixels)


@dataclass(frozen=True, eq=False)
class ReprojectionTerm:
    barycentric: sparse.csr_array
    camera: Camera
    pixels: Floats
    noise: Floats  # (N,) in pixels

    @classmethod
    def of(
        cls,
        barycentric: sparse.csr_array,
        vertices: Floats,
        camera: Camera,
        pixels: Floats,
        weight: float,
    ) -> "ReprojectionTerm":
        """The term for points seen at those pixels.

        A pixel counts as the length that it covers where `vertices` are.
        """
        points = barycentric @ vertices
        if camera.depths(points).min() <= 0.0:
            raise HeadMorphError("A pinned point is behind its camera. Place the mesh in view.")
        return cls(barycentric, camera, pixels, camera.pixels_per_unit(points) * noise_for(weight))

    def observe(self, estimate: Estimate) -> PointResiduals:
        camera = self.camera.seeing(estimate.pose)
        points = self.barycentric @ estimate.shape
        residuals = self.pixels - camera.project(points)
        return PointResiduals(
            self.barycentric, residuals, self.noise**-2.0, camera.jacobian(points)
        )
