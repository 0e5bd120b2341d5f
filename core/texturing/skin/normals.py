"""A tangent-space normal map from a map of heights."""

import numpy as np
from numpy.typing import NDArray

from ...geometry import Floats, Ints, Mesh, dot, lengths, uv_tangents

_STEEPEST = 1.5  # a slope: where the UVs are crushed, a height's step would be a cliff


class Slopes:
    """Turns steps between texels into slopes on a mesh in mm, whose maps are `size` wide."""

    def __init__(self, mesh: Mesh, size: int) -> None:
        along_u, along_v = (mm / size for mm in uv_tangents(mesh))
        width = lengths(along_u) + 1e-9
        shear = dot(along_v, along_u) / width
        height = np.sqrt((dot(along_v, along_v) - shear**2).clip(1e-18))
        self._table = np.array([1.0 / width, 1.0 / height, shear], np.float32)
        self.texel_mm: Floats = np.sqrt(width * height)  # for each triangle

    def normals(
        self, heights: Floats, texels: Ints, triangles: Ints, under: NDArray[np.uint8] | None
    ) -> NDArray[np.uint8]:
        """The (N, 3) normals at some texels of a padded (size, size) map, with green up.

        The slopes of the (N, 3) normals `under` them are added.
        """
        size, flat = len(heights), heights.ravel()
        right, left, up, down = (flat.take(texels + n, mode="clip") for n in (1, -1, size, -size))
        per_width, per_height, shear = self._table.take(triangles, axis=1)
        x = 0.5 * (left - right) * per_width
        y = (0.5 * (down - up) - shear * x) * per_height
        x, y = x.clip(-_STEEPEST, _STEEPEST), y.clip(-_STEEPEST, _STEEPEST)
        if under is not None:
            red, green, blue = under.T - np.float32(127.5)
            x, y = x + red / blue.clip(1.0), y + green / blue.clip(1.0)
        z = 127.5 / np.sqrt(1.0 + x * x + y * y)
        return (np.array([x * z, y * z, z]) + 128.0).clip(0.0, 255.0).astype(np.uint8).T
