"""The texels of one sheet, and what lies under each."""

from collections.abc import Generator, Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import ndimage, sparse

from ..geometry import Floats, Ints, Mesh, covered_pixels, interpolation_matrix
from .sheets import Sheet

_TEXELS_IN_A_STEP = 1 << 19  # takes about 40 ms
_PADDING = 64  # texels around an island that surely take its values: six levels of a mipmap


@dataclass(frozen=True, eq=False)
class Strip:
    """Some rows of texels."""

    texels: Ints  # (N,) row by row from v = 0, as in Blender
    triangles: Ints  # (N,) of the mesh
    barycentric: sparse.csr_array  # (N, V)

    @property
    def weights(self) -> Floats:
        return self.barycentric.data.reshape(-1, 3)

    def taken(self, rows: Ints) -> "Strip":
        return Strip(self.texels[rows], self.triangles[rows], self.barycentric[rows])


class Canvas:
    def __init__(self, mesh: Mesh, sheet: Sheet, size: int, texels_at_once: int) -> None:
        assert mesh.uvs is not None
        self._mesh, self._chosen, self.size = mesh, sheet.triangles, size
        self._corners = size * (
            mesh.uvs[mesh.polygons.corner_triangles[sheet.triangles]] - sheet.tile
        )
        self._is_empty, self._sources = np.ones(size**2, bool), dict[int, tuple[Ints, Ints]]()
        self.strip_count = -(-size // max(texels_at_once // size, 1))

    def strips(self) -> Iterator[Strip]:
        size, vertices = self.size, self._mesh.polygons.triangles
        for rows in np.array_split(np.arange(size), self.strip_count):
            texels, owners, weights = covered_pixels(
                self._corners, size, range(rows[0], rows[-1] + 1)
            )
            within, last = texels - size * rows[0], np.empty(size * len(rows), np.int64)
            last[within] = owners
            if len(kept := np.flatnonzero(last[within] == owners)) < len(texels):
                texels, owners, weights = texels[kept], owners[kept], weights[kept]
            self._is_empty[texels], triangles = False, self._chosen[owners]
            corners = vertices.take(triangles, axis=0)
            yield Strip(
                texels, triangles, interpolation_matrix(corners, weights, len(self._mesh.vertices))
            )

    def padding_steps(self, values: NDArray[Any]) -> Generator[None, None, NDArray[Any]]:
        """(size, size, channels) from a row for each texel, in place. Filtering reads past the
        islands, so each empty texel takes the nearest one's value."""
        size, filled = self.size, int(self._is_empty.argmin())
        for first in range(0, size, rows := max(_TEXELS_IN_A_STEP // size, _PADDING)):
            yield
            if first not in self._sources:
                self._sources[first] = self._nearest_filled(first, first + rows, filled)
            empty, nearest = self._sources[first]
            values[empty] = values.take(nearest, axis=0)
        return values.reshape(self.size, self.size, -1)

    def _nearest_filled(self, first: int, end: int, otherwise: int) -> tuple[Ints, Ints]:
        """The empty texels of those rows, and for each the nearest one that is not."""
        size, top = self.size, max(first - _PADDING, 0)
        band = self._is_empty.reshape(size, size)[top : end + _PADDING]
        empty = size * (first - top) + np.flatnonzero(band[first - top : end - top])
        if band.all():
            return size * top + empty, np.full(len(empty), otherwise)
        # Along rows and columns, which is three times as fast as the straight distance.
        indices = ndimage.distance_transform_cdt(band, "taxicab", False, return_indices=True)
        rows, columns = indices.reshape(2, -1).take(empty, axis=1)
        return size * top + empty, size * (top + rows) + columns


def doubling_steps(picture: Floats) -> Generator[None, None, Floats]:
    """Twice as wide and as high, bilinear."""
    height, width, channels = picture.shape
    result = np.empty((2 * height, 2 * width, channels), picture.dtype)
    for rows in np.array_split(np.arange(height), 4 * height * width // _TEXELS_IN_A_STEP + 1):
        yield
        part = picture.take(np.arange(rows[0] - 1, rows[-1] + 2), axis=0, mode="clip")
        part = np.concatenate([part[:, :1], part, part[:, -1:]], axis=1)
        for _ in range(2):
            halves = np.stack([part[:-2], part[2:]], axis=1) / 4 + 0.75 * part[1:-1, None]
            part = halves.reshape(-1, *part.shape[1:]).swapaxes(0, 1)
        result[2 * rows[0] : 2 * rows[-1] + 2] = part
    return result
