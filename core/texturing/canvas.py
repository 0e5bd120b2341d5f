"""Painting a mesh's UV square from colours that are known on part of its surface."""

from collections.abc import Iterator

import numpy as np
from scipy import ndimage, sparse

from ..geometry import (
    Floats,
    Ints,
    Mesh,
    Polygons,
    adjacency,
    covered_pixels,
    harmonic_extension,
    interpolation_matrix,
    neighbour_mean,
    smoothstep,
)
from ..runtime import HeadMorphError

LARGEST_SIZE = 4096  # pixels: 8192 would take four times the memory
_AMPLE_SIZE = 600  # pixels: so many texels tell each vertex's mean colour
_TEXELS_AT_ONCE = 1 << 18  # bounds the memory


def check_canvas(mesh: Mesh, size: int) -> Floats:
    """Returns its UVs."""
    if mesh.uvs is None:
        raise HeadMorphError("The mesh has no UVs to hold a texture. Unwrap it first.")
    if not 16 <= size <= LARGEST_SIZE:
        raise HeadMorphError(f"A texture is 16 to {LARGEST_SIZE} pixels wide, not {size}.")
    return mesh.uvs


def doubled(picture: Floats) -> Floats:
    """Twice as wide and as high, bilinear."""
    for _ in range(2):
        padded = np.concatenate([picture[:1], picture, picture[-1:]])
        halves = np.stack([padded[:-2], padded[2:]], axis=1) / 4 + 0.75 * picture[:, None]
        picture = halves.reshape(-1, *picture.shape[1:]).swapaxes(0, 1)
    return picture


class Canvas:
    """A square picture whose first row is at v = 0, as in Blender."""

    def __init__(self, mesh: Mesh, size: int) -> None:
        uvs = check_canvas(mesh, size)
        self._mesh, self._size = mesh, size
        self._corners = size * uvs[Polygons(np.arange(len(uvs)), mesh.polygons.sizes).triangles]
        self._colours = np.zeros((size * size, 3), np.float32)
        self._trust = np.zeros(size * size, np.float32)
        self._strips: list[tuple[Ints, sparse.csr_array]] = []
        self.strip_count = -(-size // max(_TEXELS_AT_ONCE // size, 1))

    def strips(self) -> Iterator[tuple[Ints, sparse.csr_array]]:
        """Some texels at a time, and the (N, V) barycentric weights of what lies under them."""
        size, triangles = self._size, self._mesh.polygons.triangles
        for rows in np.array_split(np.arange(size), self.strip_count):
            texels, owners, weights = covered_pixels(
                self._corners, size, range(rows[0], rows[-1] + 1)
            )
            corners = triangles.take(owners, axis=0)
            self._strips.append(
                (texels, interpolation_matrix(corners, weights, len(self._mesh.vertices)))
            )
            yield self._strips[-1]

    def paint(self, texels: Ints, colours: Floats, trust: Floats) -> None:
        self._colours[texels], self._trust[texels] = colours, trust

    def finished(self) -> Floats:
        """(size, size, 3). Gaps are filled along the surface, so no seam of the UVs shows."""
        count, triangles = len(self._mesh.vertices), self._mesh.polygons.triangles
        sums = np.zeros((count, 5))
        stride = max(self._size // _AMPLE_SIZE, 1) ** 2
        for texels, barycentric in self._strips:
            trust, colours = self._trust[texels[::stride], None], self._colours[texels[::stride]]
            sums += barycentric[::stride].T @ np.hstack(
                [trust * colours, trust, np.ones_like(trust)]
            )
        cover = sums[:, 3] / np.maximum(sums[:, 4], 1e-9)
        if not (cover > 0.5).any():
            raise HeadMorphError("No part of the mesh gets a colour. Fit it first.")
        known = sums[:, :3] / np.maximum(sums[:, 3:4], 1e-9)
        usual = np.median(known[cover > 0.5], axis=0)
        links, holes = adjacency(triangles, count), np.flatnonzero(cover <= 0.5)
        filling = usual + harmonic_extension(links, known - usual, holes)
        cover[sums[:, 4] == 0.0] = 1.0  # too small to hold a texel, which is no gap
        feather = smoothstep((cover + neighbour_mean(triangles, count) @ cover) / 2, 0.3, 0.75)
        is_empty, fills = (
            np.ones(self._size**2, bool),
            np.column_stack([filling, feather]).astype("f4"),
        )
        for texels, barycentric in self._strips:
            fill = barycentric @ fills
            share, colours = (
                self._trust[texels, None] * fill[:, 3:],
                self._colours.take(texels, axis=0),
            )
            self._colours[texels] = fill[:, :3] + share * (colours - fill[:, :3])
            is_empty[texels] = False
        # Texture filtering reads past the edges of the islands.
        nearest = ndimage.distance_transform_edt(
            is_empty.reshape(self._size, -1), return_distances=False, return_indices=True
        )
        return self._colours.take(self._size * nearest[0] + nearest[1], axis=0).clip(0.0, 1.0)
