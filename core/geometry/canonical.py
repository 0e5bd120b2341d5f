"""These axes and random choices depend on a scan's geometry, not on its pose or its order.

Each point has a key, which is a hash of its place in the scan's own principal axes. Every choice
is made from the keys of the points that it concerns. So when rounding changes a few keys, only a
few choices change, where a seeded generator would change all those that follow.
"""

from collections.abc import Generator
from dataclasses import dataclass
from weakref import WeakKeyDictionary

import numpy as np
from numpy.typing import NDArray

from ..runtime import product
from .arrays import Bools, Floats, Ints, lengths
from .mesh import Mesh, Polygons, interpolation_matrix
from .transforms import Similarity

Keys = NDArray[np.uint32]

_IN_A_STEP = 300_000  # points or triangles, which keeps a step under 0.2 s
_SPREAD_POINTS = 100_000  # so many tell the median distance from the middle to 0.5%
# Points in one cube share a key. A cube's side is this share of their spacing if they lay evenly,
# so few share one, and float32 rounding moves about one in a thousand into another.
_CUBE_SPACINGS = 0.05
_SCALES_IN_AN_OCTAVE = 8  # so a lattice's unit is within 4.5% of the one that was asked for
_STEP_OF_AXIS = np.array([0x9E3779B1, 0x85EBCA77, 0xC2B2AE3D], np.uint32)  # xxHash's primes


@dataclass(frozen=True, eq=False)
class Canonical:
    """A scan's principal axes, and the keys of its vertices."""

    frame: Similarity  # from the scan to those axes, where its root mean square radius is 1
    keys: Keys  # (V,)

    def lattice(self, unit: float) -> Similarity:
        """The frame, rescaled so that about `unit` in the scan becomes 1.

        The scale is rounded, so that two estimates of one unit give the very same lattice.
        """
        octaves = np.round(_SCALES_IN_AN_OCTAVE * np.log2(unit * self.frame.scale))
        return Similarity(2.0 ** -(octaves / _SCALES_IN_AN_OCTAVE)) @ self.frame


_KNOWN: WeakKeyDictionary[Mesh, Canonical] = WeakKeyDictionary()


def canonical_steps(mesh: Mesh) -> Generator[None, None, Canonical]:
    """Find the mesh's axes and keys. They are kept for as long as the mesh lives."""
    if mesh in _KNOWN:
        return _KNOWN[mesh]
    points = finite = mesh.vertices
    if not np.isfinite(points.sum()):
        is_finite = np.isfinite(points).all(axis=1)
        points, finite = np.where(is_finite[:, None], points, 0.0), points[is_finite]
    frame = yield from _principal_frame(finite)
    some = frame.apply(finite[:: len(finite) // _SPREAD_POINTS + 1])
    distances = lengths(some - np.median(some, axis=0))
    spread = np.median(distances[distances > 0.0]) if distances.any() else 1.0
    side = _CUBE_SPACINGS * spread * np.sqrt(4.0 * np.pi / max(len(finite), 1))
    to_cubes, keys = Similarity(2.0 ** -np.round(np.log2(side))) @ frame, []
    for batch in _batches(points):
        yield
        keys.append(cube_keys(to_cubes.apply(batch)))
    return _KNOWN.setdefault(mesh, Canonical(frame, np.concatenate(keys)))


def _principal_frame(points: Floats) -> Generator[None, None, Similarity]:
    """Each axis points to the longer tail. The most symmetrical makes the frame right-handed."""
    count, moments, skews = max(len(points), 1), np.zeros((3, 3)), np.zeros(3)
    centre = np.einsum("ij->j", points) / count
    for batch in _batches(points):
        yield
        offsets = batch - centre
        moments += product(offsets.T, offsets) / count
    variances, axes = np.linalg.eigh(moments)
    for batch in _batches(points):
        yield
        along = product(axes.T, (batch - centre).T)
        skews += np.einsum("ij,ij,ij->i", along, along, along)
    axes *= np.where(skews < 0.0, -1.0, 1.0)
    axes[:, np.abs(skews).argmin()] *= np.sign(np.linalg.det(axes))
    scale = 1.0 / (float(np.sqrt(variances.sum())) or 1.0)
    return Similarity(scale, axes.T, -scale * centre @ axes)


def _batches(rows: NDArray) -> list[NDArray]:
    return np.array_split(rows, len(rows) // _IN_A_STEP + 1)


def cube_keys(points: Floats) -> Keys:
    """A hash of the unit cube that holds each point. The origin is the middle of a cube."""
    x, y, z = (np.rint(points.clip(-1e18, 1e18)).astype(np.int64).astype(np.uint32)).T
    return _mixed(_mixed(x * _STEP_OF_AXIS[0] + y * _STEP_OF_AXIS[1]) + z * _STEP_OF_AXIS[2])


def _mixed(keys: Keys) -> Keys:
    """Each bit of a key changes half the bits of the result. This is MurmurHash3's finaliser."""
    keys = (keys ^ (keys >> np.uint32(16))) * np.uint32(0x85EBCA6B)
    keys = (keys ^ (keys >> np.uint32(13))) * np.uint32(0xC2B2AE35)
    return keys ^ (keys >> np.uint32(16))


def _uniform(keys: Keys) -> Floats:
    return (keys + 0.5) / 2.0**32


def keyed_share(keys: Keys, share: float) -> Bools:
    """Mark about that share of the keys. A larger share marks those and more."""
    return keys <= np.uint32(min(share, 1.0) * (2**32 - 1))


def keyed_points(keys: Keys, marked: Bools, most: int) -> Ints:
    """The indices of the marked points, or of about `most` of them."""
    return np.flatnonzero(marked & keyed_share(keys, most / max(np.count_nonzero(marked), 1)))


def triangles_among(triangles: Ints, marked: Bools) -> Generator[None, None, Ints]:
    """The indices of the triangles whose corners are all marked."""
    is_among = []
    for batch in _batches(triangles):
        a, b, c = marked.take(batch).T
        is_among.append(a & b & c)
        yield
    return np.flatnonzero(np.concatenate(is_among))


def keyed_triangles(
    keys: Keys, triangles: Ints, marked: Bools, most: int
) -> Generator[None, None, Ints]:
    """The indices of the triangles between marked points, or of about `most` of them."""
    chosen = yield from triangles_among(triangles, marked)
    if len(chosen) <= most:
        return chosen
    fewer = marked & keyed_share(keys, np.cbrt(most / len(chosen)))
    return (yield from triangles_among(triangles, fewer))


def keyed_samples(corner_keys: Keys, shares: Floats, count: int) -> tuple[Ints, Floats, Keys]:
    """Draw about `count` points by `shares`, as triangle indices and barycentric weights.

    `corner_keys` are (T, 3). Each point's own key is returned too.
    """
    # Corners come first in these arrays, since numpy is slow along a short last axis.
    corners = np.ascontiguousarray(corner_keys.T)
    keys = _mixed(corners.sum(axis=0, dtype=np.uint32))
    counts = (shares * (count / (shares.sum() or 1.0)) + _uniform(keys)).astype(np.int64)
    chosen = np.repeat(np.arange(len(counts)), counts)
    within = np.arange(len(chosen)) - (np.cumsum(counts) - counts)[chosen]
    keys = _mixed(keys[chosen] + within.astype(np.uint32))
    # Exponential draws that are scaled to sum to 1 lie evenly over a triangle.
    draws = np.log(_uniform(_mixed(corners.take(chosen, axis=1) + keys)))
    return chosen, (draws / draws.sum(axis=0)).T, keys


@dataclass(frozen=True, eq=False)
class Facets:
    """Facets are some of a scan's triangles, which points are drawn from."""

    points: Floats
    keys: Keys
    triangles: Ints
    area_vectors: Floats
    areas: Floats

    def sample(self, shares: Floats, count: int) -> tuple[Floats, Ints, Keys]:
        """Draw about `count` points in proportion to `shares`, with their triangles and keys."""
        chosen, weights, keys = keyed_samples(self.keys.take(self.triangles), shares, count)
        blends = interpolation_matrix(self.triangles.take(chosen, 0), weights, len(self.points))
        return blends @ self.points, chosen, keys


def short_diagonal_triangles(mesh: Mesh) -> Ints:
    """The mesh's triangles, with each quad cut the short way, whichever corner it starts at."""
    polygons = mesh.polygons
    quads = polygons.starts[polygons.sizes == 4, None] + np.arange(4)
    a, b, c, d = mesh.vertices[polygons.corners[quads.T]]
    with np.errstate(invalid="ignore"):
        turned, corners = quads[lengths(b - d) < lengths(a - c)], polygons.corners.copy()
    corners[turned] = corners[np.roll(turned, 1, axis=1)]
    return Polygons(corners, polygons.sizes).triangles
