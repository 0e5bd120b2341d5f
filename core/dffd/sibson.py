"""Natural-neighbour coordinates: the shares of the controls' Voronoi cells that a point takes."""

from collections.abc import Generator

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse
from scipy.sparse import csgraph
from scipy.spatial import ConvexHull

from ..geometry import (
    Bools,
    Floats,
    Ints,
    dot,
    interpolation_matrix,
    lengths,
    point_tree,
    principal_spreads,
)
from ..runtime import HeadMorphError, one_thread, product, run_to_end
from .cutting import cut_weights
from .voronoi import SAME, Voronoi

_THINNEST = 1e-6  # of the controls' extent: any thinner, they lie in a plane
_POINTS_AT_ONCE = 256  # neighbours, which share most of their circumspheres
_BATCHES_IN_A_STEP = 20  # about 30 ms
_MOST_ERROR = 1e-8  # in a weight, from rounding: with more, the cells are cut instead


def sibson_coordinates(controls: ArrayLike, points: ArrayLike) -> sparse.csr_array:
    """Return sparse (N, C) weights, never negative, that sum to 1 and reproduce the points.

    `controls` are (C, 3) and `points` are (N, 3), in one frame and any unit. Controls in the same
    place share their weight equally. Raises HeadMorphError if the controls all lie in one plane, or
    a point lies outside their convex hull.
    """
    with one_thread():
        return run_to_end(sibson_steps(controls, points))


def sibson_steps(controls: ArrayLike, points: ArrayLike) -> Generator[None, None, sparse.csr_array]:
    controls, points = checked_rows(controls, "controls"), checked_rows(points, "points")
    _check_solid(controls)
    centre, size = controls.mean(axis=0), np.ptp(controls, axis=0).max()
    rounding = SAME + 16 * np.finfo(float).eps * np.abs(centre).max() / size
    sites, sharing = _distinct((controls - centre) / size)
    points = (points - centre) / size
    if not len(points):
        return sparse.csr_array((0, len(controls)))
    with np.errstate(divide="ignore", invalid="ignore"):
        voronoi, hull = Voronoi(sites), ConvexHull(sites, qhull_options="Qt Q12").equations
    # Neighbouring points meet the same few spheres, so each batch tests only those.
    order, blocks, doubtful = point_tree(points).indices, list[sparse.csr_array](), list[Ints]()
    for number, rows in enumerate(np.array_split(order, -(-len(order) // _POINTS_AT_ONCE))):
        if number % _BATCHES_IN_A_STEP == 0:
            yield
        with np.errstate(divide="ignore", invalid="ignore", over="ignore"):
            inside = _inside(hull, points, rows, rounding)
            used, weights, is_sound = _signed_sums(voronoi, inside)
        blocks.append(_rows(np.where(is_sound[:, None], weights, 0.0), used, len(sites)))
        points[rows] = inside
        doubtful.append(rows[~is_sound])
    left, places = np.concatenate(doubtful), np.argsort(order)
    places[left] = len(order) + np.arange(len(left))
    for first in range(0, len(left), _POINTS_AT_ONCE):
        yield
        with np.errstate(divide="ignore", invalid="ignore"):
            weights = cut_weights(voronoi, points[left[first : first + _POINTS_AT_ONCE]])
        blocks.append(_rows(weights, np.arange(len(sites)), len(sites)))
    joined = sparse.csr_array(sparse.vstack(blocks, format="csr"))[places]
    return joined if len(sites) == len(controls) else sparse.csr_array(joined @ sharing)


def checked_rows(rows: ArrayLike, name: str) -> Floats:
    array = np.asarray(rows, np.float64)
    if array.ndim != 2 or array.shape[1] != 3:
        raise HeadMorphError(f"The {name} must be rows of x, y, z, not shape {array.shape}.")
    if not np.isfinite(array).all():
        raise HeadMorphError(f"The {name} have coordinates that are not finite.")
    return array


def _check_solid(controls: Floats) -> None:
    if len(controls) < 4:
        raise HeadMorphError(f"There must be four or more controls, not {len(controls)}.")
    spreads = principal_spreads(controls)
    if spreads[2] <= _THINNEST * spreads[0]:
        raise HeadMorphError("The controls are coplanar, so they enclose nothing. Add one off it.")


def _distinct(controls: Floats) -> tuple[Floats, sparse.csr_array]:
    """One site for each place, and the (sites, controls) matrix that shares its weight out."""
    count = len(controls)
    pairs = point_tree(controls).query_pairs(SAME, output_type="ndarray")
    links = sparse.csr_matrix((np.ones(len(pairs)), pairs.T), shape=(count, count))
    places = csgraph.connected_components(links, directed=False)[1]
    sharing = sparse.csr_array((1.0 / np.bincount(places)[places], (places, np.arange(count))))
    return sharing @ controls, sharing


def _inside(hull: Floats, points: Floats, rows: Ints, rounding: float) -> Floats:
    """The points, with those on the hull a hair inside it, where their cells are finite."""
    heights = product(points[rows], hull[:, :3].T)
    outside = rows[(heights + hull[:, 3]).max(axis=1) > rounding]
    if len(outside):
        raise HeadMorphError(
            f"Point {outside.min()} is outside the convex hull of the controls. Add controls "
            "around it, such as the corners of an enclosing box."
        )
    extent = (heights / -hull[:, 3]).max(axis=1)
    return points[rows] / np.maximum(extent * (1.0 + SAME), 1.0)[:, None]


def _signed_sums(voronoi: Voronoi, points: Floats) -> tuple[Ints, Floats, Bools]:
    """Some sites, their (N, S) weights, and which of those rows can be trusted.

    The part of a cell that a point takes is a signed sum of simplices, one for each circumsphere
    that holds the point (Watson's method). Corner i of a tetrahedron of volume V gives
    power^3 b_i / (V b_0 b_1 b_2 b_3), but for a constant, where b are the point's barycentric
    coordinates. Near the plane of a face, huge terms cancel, and rounding is all that is left.
    """
    near, affine = voronoi.spheres_near(points), np.vstack([points.T, np.ones(len(points))])
    spheres = np.column_stack([2.0 * voronoi.centres[near], -voronoi.offsets[near]])
    depths = product(spheres, affine) - dot(points, points)
    is_holding = depths.max(axis=1) > 0.0
    near, depths = near[is_holding], np.maximum(depths[is_holding], 0.0)
    barycentric = product(voronoi.to_barycentric[:, near], affine)
    shares = depths * depths * depths / (voronoi.volumes[near, None] * barycentric.prod(axis=0))
    shares[depths == 0.0] = 0.0
    sites, owners = np.unique(voronoi.corners[near].T.ravel(), return_inverse=True)
    gathering = interpolation_matrix(owners[:, None], np.ones(len(owners)), len(sites)).T
    volumes = gathering @ (barycentric * shares).reshape(len(owners), len(points))
    totals = volumes.sum(axis=0)
    nearness = np.abs(barycentric, out=barycentric).min(axis=0) + 1e-300
    errors = product(voronoi.roundings[near], np.abs(shares) / nearness)
    weights = (np.maximum(volumes, 0.0) / totals).T
    misses = (
        product(weights, np.column_stack([voronoi.sites[sites], np.ones(len(sites))])) - affine.T
    )
    return sites, weights, (errors < _MOST_ERROR * totals) & (lengths(misses) < SAME / 100)


def _rows(weights: Floats, columns: Ints, count: int) -> sparse.csr_array:
    """Those `columns` of `count`."""
    is_used = weights != 0.0
    starts = np.append(0, np.count_nonzero(is_used, axis=1).cumsum())
    entries = weights[is_used], np.broadcast_to(columns, weights.shape)[is_used], starts
    return sparse.csr_array(entries, shape=(len(weights), count))
