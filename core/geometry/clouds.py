"""These functions thin point clouds, fit local planes, and tell strays from the surface."""

from dataclasses import dataclass

import numpy as np
from scipy.spatial import KDTree

from .arrays import Bools, Floats, Ints, dot, sum_by_index, unit

_CUBES_PER_POINT = 32  # up to so many, marking the cubes of a grid is quicker than sorting points
_SQUARINGS = 3  # to the eighth power: a patch twice as wide as thick is then right to 0.001 degree
# Lines of sight through the faces, edges and corners of a cube. Each is looked along both ways.
_SIGHT_LINES = unit(np.indices((3, 3, 3)).reshape(3, -1).T[:13] - 1.0)
# In spacings: a pixel that a surface cannot leave empty, and the depth of one sheet within it.
_PIXEL_SPACINGS, _SHEET_SPACINGS = 1.5, 0.8
_LEAST_VIEWS = 2  # of the 26: an eye's socket is seen in more, and a gap shows an inner sheet once
_LAYERED_SHARE = 0.3  # of the points: a head's folds, eyeballs and teeth hide less than half that


def point_tree(points: Floats) -> KDTree:
    """A tree that is quick to build: ours are each searched only a few times."""
    return KDTree(points, leafsize=24, balanced_tree=False)


def principal_spreads(points: Floats) -> Floats:
    """The singular values about their mean, falling: the last is 0 if they lie in one plane."""
    return np.linalg.svd(points - points.mean(axis=0), compute_uv=False)


def voxel_cells(points: Floats, size: float) -> Ints:
    """The number (from 0, without gaps) of the cube that holds each point."""
    x, y, z = (((axis - axis.min()) / size).astype(np.int64) for axis in points.T)
    width, depth, height = (abs(int(axis.max())) + 1 for axis in (x, y, z))
    if width * depth * height > _CUBES_PER_POINT * len(points) or min(map(np.min, (x, y, z))) < 0:
        return np.unique(x + (y << 21) + (z << 42), return_inverse=True)[1]
    cubes, is_filled = x + width * (y + depth * z), np.zeros(width * depth * height, bool)
    is_filled[cubes] = True
    filled, numbers = np.flatnonzero(is_filled), np.empty(len(is_filled), np.int32)
    numbers[filled] = np.arange(len(filled))
    return numbers[cubes].astype(np.int64)


def cell_means(cells: Ints, rows: Floats) -> Floats:
    counts = np.bincount(cells)
    return sum_by_index(cells, rows, len(counts)) / counts[:, None]


def thinned(points: Floats, spacing: float) -> Floats:
    """The mean of the points in each cube of a grid."""
    return cell_means(voxel_cells(points, spacing), points)


def one_per_voxel(points: Floats, spacing: float) -> Ints:
    """The index of the first point in each cube of a grid."""
    return np.unique(voxel_cells(points, spacing), return_index=True)[1]


def outermost(points: Floats, spacing: float) -> Bools:
    """Mark all the evenly spaced points but those of inner layers, such as an MRI's skull.

    A few hidden points are kept, since they lie in the folds of the outer surface.
    """
    views = np.zeros(len(points), np.int64)
    for line in _SIGHT_LINES:
        across = np.linalg.svd(line[None])[2] * [[0.0], [1.0], [1.0]]
        pixels = voxel_cells(points @ across.T, _PIXEL_SPACINGS * spacing)
        for depths in (points @ line, points @ -line):
            nearest = np.full(len(points), np.inf)
            np.minimum.at(nearest, pixels, depths)
            views += depths < nearest[pixels] + _SHEET_SPACINGS * spacing
    is_hidden = views < _LEAST_VIEWS
    return ~is_hidden | (is_hidden.sum() < _LAYERED_SHARE * len(points))


def neighbourhoods(points: Floats, size: int) -> list[Ints]:
    """The points' indices, in groups of about `size` that each lie close together."""
    order = KDTree(points, leafsize=max(size // 4, 1)).indices
    return np.array_split(order, 2 ** int(np.log2(max(1.4 * len(points) / size, 1.0))))


def at_most(count: int, total: int, rng: np.random.Generator) -> Ints:
    """Draw a random index from each of `count` equal runs of the items, or take all if few."""
    if total <= count:
        return np.arange(total)
    bounds = np.arange(count + 1, dtype=np.int64) * total // max(count, 1)
    return rng.integers(bounds[:-1], bounds[1:])


@dataclass(frozen=True)
class LocalPlanes:
    """The least-squares plane through the neighbours of each of N places."""

    centres: Floats  # (N, 3)
    normals: Floats  # (N, 3), of either sign
    spreads: Floats  # (N, 3) standard deviations, rising: the first is off the plane
    radii: Floats  # (N,) distance to the furthest neighbour

    def project(self, places: Floats) -> Floats:
        return places - dot(places - self.centres, self.normals)[:, None] * self.normals


def local_planes(tree: KDTree, places: Floats, neighbour_count: int) -> LocalPlanes:
    distances, neighbours = tree.query(places, min(neighbour_count, tree.n))
    patches = tree.data[neighbours]
    centres = patches.mean(axis=1)
    patches -= centres[:, None]
    variances, axes = np.linalg.eigh(patches.swapaxes(1, 2) @ patches / patches.shape[1])
    return LocalPlanes(centres, axes[..., 0], np.sqrt(variances.clip(0.0)), distances[:, -1])


def plane_normals(tree: KDTree, places: Floats, neighbour_count: int) -> Floats:
    """The normals are nearly those of `local_planes`, which takes half as long again."""
    neighbours = tree.query(places, min(neighbour_count, tree.n))[1]
    patches = tree.data.T.take(neighbours.T, axis=1)
    patches -= patches.mean(axis=1, keepdims=True)
    moments = np.einsum("ikn,jkn->ijn", patches, patches)
    # The adjugate is the inverse but for a factor, so its powers tend to the thinnest axis.
    powers = np.cross(moments[[1, 2, 0]], moments[[2, 0, 1]], axis=1)
    for _ in range(_SQUARINGS):
        powers /= np.maximum(np.trace(powers), 1e-300)
        powers = np.einsum("ikn,kjn->ijn", powers, powers)
    return unit(powers[powers.diagonal().argmax(axis=1), :, np.arange(len(places))])


def strays(points: Floats) -> Bools:
    """Mark the points that float alone, but not sparse flat places such as a decimated cheek."""
    tree = point_tree(points)
    # Asking in the tree's own order is several times faster than in a shuffled one.
    spacing = np.empty(len(points))
    spacing[tree.indices] = tree.query(points[tree.indices], [min(5, len(points))])[0][:, 0]
    lonely = spacing > 2.0 * np.median(spacing)
    if lonely.any():
        planes = local_planes(tree, points[lonely], 10)
        height = np.abs(dot(points[lonely] - planes.centres, planes.normals))
        lonely[lonely] = np.maximum(planes.spreads[:, 0], height) > 0.12 * planes.radii
    return lonely
