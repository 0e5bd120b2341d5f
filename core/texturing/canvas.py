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
    harmonic_extension,
    interpolation_matrix,
    neighbour_mean,
    rasterise,
    smoothstep,
)
from ..runtime import HeadMorphError

LARGEST_SIZE = 4096  # pixels: 8192 would take four times the memory
_TEXELS_AT_ONCE = 1 << 18  # bounds the memory


class Canvas:
    """A square picture whose first row is at v = 0, as in Blender."""

    def __init__(self, mesh: Mesh, size: int) -> None:
        if mesh.uvs is None:
            raise HeadMorphError("The mesh has no UVs to hold a texture. Unwrap it first.")
        if not 16 <= size <= LARGEST_SIZE:
            raise HeadMorphError(f"A texture is 16 to {LARGEST_SIZE} pixels wide, not {size}.")
        self._mesh, self._size = mesh, size
        self._screen = np.column_stack([size * mesh.uvs, np.zeros(len(mesh.uvs))])
        self._fans = Polygons(np.arange(len(mesh.uvs)), mesh.polygons.sizes).triangles
        self._colours = np.zeros((size * size, 3), np.float32)
        self._trust = np.zeros(size * size, np.float32)
        self._strips: list[tuple[Ints, sparse.csr_array]] = []
        self.strip_count = -(-size // max(_TEXELS_AT_ONCE // size, 1))

    def strips(self) -> Iterator[tuple[Ints, sparse.csr_array]]:
        """Some texels at a time, and the (N, V) barycentric weights of what lies under them."""
        size, triangles = self._size, self._mesh.polygons.triangles
        for rows in np.array_split(np.arange(size), self.strip_count):
            raster = rasterise(self._screen - [0, rows[0], 0], self._fans, size, len(rows))
            is_on = raster.triangle >= 0
            corners, weights = triangles[raster.triangle[is_on]], raster.weights[is_on]
            barycentric = interpolation_matrix(
                corners, weights.astype(np.float32), len(self._mesh.vertices)
            )
            self._strips.append((rows[0] * size + np.flatnonzero(is_on), barycentric))
            yield self._strips[-1]

    def paint(self, texels: Ints, colours: Floats, trust: Floats) -> None:
        self._colours[texels], self._trust[texels] = colours, trust

    def finished(self) -> Floats:
        """(size, size, 3). Gaps are filled along the surface, so no seam of the UVs shows."""
        count, triangles = len(self._mesh.vertices), self._mesh.polygons.triangles
        sums = np.zeros((count, 5))
        for texels, barycentric in self._strips:
            trust = self._trust[texels, None]
            sums += barycentric.T @ np.hstack(
                [trust * self._colours[texels], trust, np.ones_like(trust)]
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
        is_empty = np.ones(self._size**2, bool)
        for texels, barycentric in self._strips:
            share = (self._trust[texels] * (barycentric @ feather))[:, None]
            self._colours[texels] = share * self._colours[texels] + (1.0 - share) * (
                barycentric @ filling
            )
            is_empty[texels] = False
        # Texture filtering reads past the edges of the islands.
        nearest = ndimage.distance_transform_edt(
            is_empty.reshape(self._size, -1), return_distances=False, return_indices=True
        )
        return self._colours.reshape(self._size, -1, 3)[nearest[0], nearest[1]].clip(0.0, 1.0)
