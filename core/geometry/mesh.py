"""Polygon meshes and point clouds as plain arrays."""

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse

from ..runtime import HeadMorphError, brief_repr
from .arrays import Floats, Ints, frozen, lengths, sum_by_index, unit
from .values import Rebuilt

# The sRGB (N, 3) at weights (N, 3) on a mesh's triangles (N,), or on a cloud's points (N, 3).
ColourSampler = Callable[[Ints, Floats], Floats]


@dataclass(frozen=True, eq=False)
class Polygons(Rebuilt):
    """Faces of any size.

    Raises HeadMorphError if a face has fewer than three corners, or the sizes do not add up.

    Attributes:
        corners: The (C,) vertex indices of all the faces, end to end.
        sizes: The (F,) number of corners of each face.
    """

    corners: Ints
    sizes: Ints

    __repr__ = brief_repr

    def __post_init__(self) -> None:
        object.__setattr__(self, "corners", frozen(self.corners, np.int64))
        object.__setattr__(self, "sizes", frozen(self.sizes, np.int64))
        if self.corners.ndim != 1 or self.sizes.ndim != 1 or self.sizes.sum() != len(self.corners):
            raise HeadMorphError("The face sizes do not add up to the number of corners.")
        if (self.sizes < 3).any():
            raise HeadMorphError("A face has fewer than three corners.")

    @classmethod
    def uniform(cls, faces: ArrayLike) -> "Polygons":
        """From an (F, 3) array of triangles or an (F, 4) array of quads."""
        rows = np.asarray(faces)
        if rows.ndim != 2:
            raise HeadMorphError(f"Faces must be rows of vertex indices, not shape {rows.shape}.")
        return cls(rows.ravel(), np.broadcast_to(rows.shape[1], len(rows)))

    def __len__(self) -> int:
        return len(self.sizes)

    @cached_property
    def starts(self) -> Ints:
        """Where each face begins in `corners`."""
        return np.cumsum(self.sizes) - self.sizes

    @cached_property
    def triangles(self) -> Ints:
        """(T, 3) vertex indices: a fan from the first corner of each face."""
        if len(self.corners) == 3 * len(self):
            return self.corners.reshape(-1, 3)
        fan_sizes = self.sizes - 2
        first = np.repeat(self.starts, fan_sizes)
        within = np.arange(len(first)) - np.repeat(np.cumsum(fan_sizes) - fan_sizes, fan_sizes)
        return self.corners[np.column_stack([first, first + within + 1, first + within + 2])]

    @property
    def corner_triangles(self) -> Ints:
        """(T, 3) the same triangles, as indices into `corners` and so into UVs."""
        return Polygons(np.arange(len(self.corners)), self.sizes).triangles

    def is_same(self, other: "Polygons") -> bool:
        """Whether both have the same faces, in the same order."""
        same_sizes = np.array_equal(self.sizes, other.sizes)
        return same_sizes and np.array_equal(self.corners, other.corners)

    def check_indices(self, vertex_count: int) -> None:
        """Raise HeadMorphError if a face refers to a vertex beyond that count."""
        if len(self) and not 0 <= self.corners.min() <= self.corners.max() < vertex_count:
            raise HeadMorphError(
                f"A face refers to a vertex that does not exist (there are {vertex_count})."
            )


@dataclass(frozen=True, eq=False)
class Mesh(Rebuilt):
    """Vertices with optional faces, UVs and colours. With no faces it is a point cloud.

    Its arrays are read-only. Raises HeadMorphError if their shapes do not agree, or a face refers
    to a vertex that does not exist.

    Attributes:
        vertices: The (V, 3) positions, in any unit.
        polygons: The faces.
        uvs: The (C, 2) UVs, with a row for each face corner.
        colours: The (V, 3) sRGB colours, from 0 to 1.
        palette: The function that samples its texture, if its file had one.
    """

    vertices: Floats
    polygons: Polygons = field(default_factory=lambda: Polygons.uniform(np.empty((0, 3))))
    uvs: Floats | None = None
    colours: Floats | None = None
    palette: ColourSampler | None = None

    __repr__ = brief_repr

    def __post_init__(self) -> None:
        object.__setattr__(self, "vertices", frozen(self.vertices, np.float64))
        if self.vertices.ndim != 2 or self.vertices.shape[1] != 3:
            raise HeadMorphError(f"Vertices must be rows of x, y, z, not {self.vertices.shape}.")
        self.polygons.check_indices(len(self.vertices))
        if self.uvs is not None:
            object.__setattr__(self, "uvs", frozen(self.uvs, np.float64))
            if self.uvs.shape != (len(self.polygons.corners), 2):
                raise HeadMorphError("There must be one UV pair for every face corner.")
        if self.colours is not None:
            object.__setattr__(self, "colours", frozen(self.colours, np.float32))
            if self.colours.shape != self.vertices.shape:
                raise HeadMorphError("There must be one colour for every vertex.")


def mesh_of_triangles(vertices: Floats, triangles: Ints) -> Mesh:
    """Without the vertices that are in none of them, which would pass for a cloud."""
    used, corners = np.unique(triangles, return_inverse=True)
    return Mesh(vertices[used], Polygons.uniform(corners.reshape(-1, 3)))


def area_vectors(vertices: Floats, triangles: Ints) -> Floats:
    """(T, 3) triangle normals whose lengths are the triangles' areas."""
    first, second, third = (vertices.take(corner, axis=0) for corner in triangles.T)
    (ax, ay, az), (bx, by, bz) = (0.5 * (second - first)).T, (third - first).T
    return np.column_stack([ay * bz - az * by, az * bx - ax * bz, ax * by - ay * bx])


def vertex_normals(vertices: Floats, triangles: Ints) -> Floats:
    """Area-weighted unit normals; zero for a vertex in no triangle."""
    per_corner = np.repeat(area_vectors(vertices, triangles), 3, axis=0)
    return unit(sum_by_index(triangles.ravel(), per_corner, len(vertices)))


def vertex_areas(vertices: Floats, triangles: Ints) -> Floats:
    """A third of the area of the triangles around each vertex."""
    thirds = np.repeat(lengths(area_vectors(vertices, triangles)) / 3.0, 3)
    return np.bincount(triangles.ravel(), thirds, len(vertices)).astype(np.float64)


def directed_edges(faces: Ints) -> Ints:
    """(F * size, 2) edges of equally sized faces, in winding order."""
    return np.column_stack([faces.ravel(), np.roll(faces, -1, axis=1).ravel()])


def without_degenerate(triangles: Ints) -> Ints:
    """Those with three different corners."""
    return triangles[(triangles != np.roll(triangles, 1, axis=1)).all(axis=1)]


def edge_codes(edges: Ints, vertex_count: int) -> Ints:
    """One number for each (E, 2) edge, whichever way it runs. `np.divmod` gives its ends back."""
    # Blender's and scipy's indices have 32 bits, as numpy 1's do by default on Windows.
    ends = np.sort(edges).astype(np.int64, copy=False)
    return ends[:, 0] * vertex_count + ends[:, 1]


def interpolation_matrix(corners: Ints, weights: Floats, vertex_count: int) -> sparse.csr_array:
    """Sparse (N, V) matrix that blends each row of `corners` by its row of `weights`."""
    row_starts = np.arange(len(corners) + 1, dtype=np.int64) * corners.shape[1]
    return sparse.csr_array(
        (weights.ravel(), corners.ravel(), row_starts), shape=(len(corners), vertex_count)
    )


def sample_triangles(areas: Floats, count: int, rng: np.random.Generator) -> tuple[Ints, Floats]:
    """Triangle indices and barycentric weights of `count` points spread evenly by area."""
    cumulative = np.cumsum(areas)
    # One draw per equal share of the area covers the surface more evenly than independent draws.
    shares = (np.arange(count) + rng.random(count)) * (cumulative[-1] / count)
    chosen = np.minimum(np.searchsorted(cumulative, shares, side="right"), len(areas) - 1)
    return chosen, rng.dirichlet(np.ones(3), count)


def subdivide(vertices: Floats, triangles: Ints) -> tuple[Floats, Ints]:
    """Split each triangle in four at the middles of its edges."""
    codes = edge_codes(directed_edges(triangles), len(vertices))
    codes, middles = np.unique(codes, return_inverse=True)
    edges = np.column_stack(np.divmod(codes, len(vertices)))
    middles = len(vertices) + middles.reshape(-1, 3)
    corners = np.stack([triangles, middles, np.roll(middles, 1, axis=1)], axis=-1).reshape(-1, 3)
    return np.vstack([vertices, vertices[edges].mean(axis=1)]), np.vstack([corners, middles])
