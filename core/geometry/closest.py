"""The closest points on a triangle mesh."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import sparse
from scipy.spatial import KDTree

from .arrays import Bools, Floats, Ints, dot, interpolated, lengths, unit
from .clouds import point_tree
from .mesh import area_vectors, interpolation_matrix, sample_triangles

_PLACES_AT_ONCE = 4000  # keeps the candidate triangles in the processor's cache
_FAR_MARKERS = 20_000  # at least, if there are so many: about 2 mm apart on a head


@dataclass(frozen=True, eq=False)
class Hits:
    triangles: Ints  # (N,) which of the surface's triangles
    weights: Floats  # (N, 3) barycentric
    points: Floats  # (N, 3)
    distances: Floats  # (N,)


class Surface:
    def __init__(self, vertices: Floats, triangles: Ints) -> None:
        self.vertices, self.triangles = vertices, triangles
        vectors = area_vectors(vertices, triangles)
        self.normals, areas = unit(vectors), lengths(vectors)
        # A large triangle's centre may be far from its closest point, so it gets more markers.
        usual = float(np.median(areas))
        excess = (areas - 1.5 * usual).clip(0.0)
        count = int(min(excess.sum() / max(usual, 1e-30), 2 * len(areas)))
        extra, weights = sample_triangles(excess, max(count, 1), np.random.default_rng(0))
        markers = interpolated(weights, vertices.take(triangles.take(extra, 0), 0))
        self._owners = np.concatenate([np.arange(len(triangles)), extra])
        first, second, third = (vertices.take(corner, axis=0) for corner in triangles.T)
        self._tree = point_tree(np.vstack([(first + second + third) / 3.0, markers]))

    def closest(self, places: Floats, candidates: int = 6, exact_within: float = np.inf) -> Hits:
        """Exact among the triangles of the nearest `candidates` markers.

        From afar, a fine surface has a great many that are almost the nearest. So beyond
        `exact_within`, only some markers are searched.
        """
        ranks = np.arange(min(candidates, self._tree.n)) + 1
        distances, markers = self._tree.query(places, ranks, distance_upper_bound=exact_within)
        if len(far := np.flatnonzero(np.isinf(distances[:, -1]))):
            every, tree = self._thinned
            markers[far] = every * tree.query(places[far], ranks)[1]
        near = self._owners[markers]
        chosen, weights = np.empty(len(places), np.int64), np.empty((len(places), 3))
        for first in range(0, len(places), _PLACES_AT_ONCE):
            batch = slice(first, first + _PLACES_AT_ONCE)
            corners = self.vertices[self.triangles[near[batch]]] - places[batch, None, None]
            barycentric = closest_weights(corners)
            best = lengths(np.einsum("nck,nckd->ncd", barycentric, corners)).argmin(axis=1)
            rows = np.arange(len(best))
            chosen[batch], weights[batch] = near[batch][rows, best], barycentric[rows, best]
        points = interpolated(weights, self.vertices[self.triangles[chosen]])
        return Hits(chosen, weights, points, lengths(points - places))

    @cached_property
    def _thinned(self) -> tuple[int, KDTree]:
        every = max(self._tree.n // _FAR_MARKERS, 1)
        return every, point_tree(self._tree.data[::every])

    def barycentric(self, hits: Hits) -> sparse.csr_array:
        """(N, V) from values at the vertices to values at the hits."""
        return interpolation_matrix(
            self.triangles[hits.triangles], hits.weights, len(self.vertices)
        )

    def is_on(self, hits: Hits, marked: Bools) -> Bools:
        """Whether each hit lies on marked vertices, or on an edge between two."""
        return dot(hits.weights, marked[self.triangles[hits.triangles]].astype(float)) > 0.999


def closest_weights(corners: Floats) -> Floats:
    """(..., 3) barycentric weights of the points of (..., 3, 3) triangles nearest the origin."""
    edges = np.roll(corners, -1, axis=-2) - corners
    squared, lean = dot(edges, edges), dot(corners, edges)
    shares = (-lean / np.maximum(squared, 1e-300)).clip(0.0, 1.0)
    nearest = (dot(corners, corners) + shares * (2.0 * lean + shares * squared)).argmin(axis=-1)
    is_nearest = nearest[..., None] == np.arange(3)
    on_edge = is_nearest * (1.0 - shares) + np.roll(is_nearest * shares, 1, axis=-1)

    first, second = squared[..., 0], squared[..., 2]
    mixed = -dot(edges[..., 0, :], edges[..., 2, :])
    along_first, along_second = -lean[..., 0], dot(corners[..., 0, :], edges[..., 2, :])
    determinant = first * second - mixed**2
    is_sound = determinant > 1e-14 * first * second
    determinant = np.where(is_sound, determinant, 1.0)
    u = (second * along_first - mixed * along_second) / determinant
    v = (first * along_second - mixed * along_first) / determinant
    inside = np.stack([1.0 - u - v, u, v], axis=-1)
    return np.where((is_sound & (inside.min(axis=-1) >= 0.0))[..., None], inside, on_edge)
