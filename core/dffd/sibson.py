"""Natural-neighbour coordinates: the shares of the controls' Voronoi cells that a point takes."""

from collections.abc import Generator

import numpy as np
import scipy  # loads `optimize`, which is slow to import, when it is first used
from numpy.typing import ArrayLike
from scipy import sparse
from scipy.sparse import csgraph
from scipy.spatial import ConvexHull

from ..geometry import Floats, Ints, dot, lengths, point_tree, principal_spreads
from ..runtime import HeadMorphError, one_thread, product, run_to_end
from .voronoi import Voronoi

# As shares of the controls' size: the least distance that counts, and the least thickness.
_SAME = 2e-10
_THINNEST = 1e-6  # of the controls' extent: any thinner, they lie in a plane
_POINTS_AT_ONCE = 256  # neighbours, which share most of their circumspheres


def sibson_coordinates(controls: ArrayLike, points: ArrayLike) -> sparse.csr_array:
    """Sparse (points, controls) weights, never negative, that sum to 1 and reproduce the points.

    Both are rows of x, y, z. The controls must not all lie in one plane, and the points must lie
    within their convex hull or on it. Controls in the same place share their weight equally.
    """
    with one_thread():
        return run_to_end(sibson_steps(controls, points))


def sibson_steps(controls: ArrayLike, points: ArrayLike) -> Generator[None, None, sparse.csr_array]:
    controls, points = checked_rows(controls, "controls"), checked_rows(points, "points")
    _check_solid(controls)
    centre, size = controls.mean(axis=0), np.ptp(controls, axis=0).max()
    rounding = _SAME + 16 * np.finfo(float).eps * np.abs(centre).max() / size
    sites, sharing = _distinct((controls - centre) / size)
    points = (points - centre) / size
    if not len(points):
        return sparse.csr_array((0, len(controls)))
    with np.errstate(divide="ignore", invalid="ignore"):
        voronoi, hull = Voronoi(sites), ConvexHull(sites, qhull_options="Qt Q12").equations
    # Neighbouring points meet the same few spheres, so each batch tests only those.
    order, blocks = point_tree(points).indices, list[sparse.csr_array]()
    for rows in np.array_split(order, -(-len(order) // _POINTS_AT_ONCE)):
        if len(blocks) % 3 == 0:
            yield
        with np.errstate(divide="ignore", invalid="ignore"):
            blocks.append(_weights(voronoi, _inside(hull, points, rows, rounding)))
    weights = sparse.csr_array(sparse.vstack(blocks, format="csr"))[np.argsort(order)]
    return weights if len(sites) == len(controls) else sparse.csr_array(weights @ sharing)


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
    pairs = point_tree(controls).query_pairs(_SAME, output_type="ndarray")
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
    return points[rows] / np.maximum(extent * (1.0 + _SAME), 1.0)[:, None]


def _weights(voronoi: Voronoi, points: Floats) -> sparse.csr_array:
    weights, missed = np.zeros((len(points), len(voronoi.sites))), np.arange(len(points))
    # Beside a hull that is flat only up to rounding, the volumes are taken from further in.
    for depth in (0.0, 1e-6):
        volumes = _volumes(voronoi, (1.0 - depth) * points[missed])
        used = np.flatnonzero(volumes.any(axis=0))
        weights[missed] = 0.0
        offsets = voronoi.sites[used] - points[missed, None]
        weights[np.ix_(missed, used)] = _reproducing(volumes[:, used], offsets)
        missed = missed[
            ~(lengths(product(weights[missed], voronoi.sites) - points[missed]) < 2 * _SAME)
        ]
        if not len(missed):
            break
    for row in missed:
        weights[row] = _nearest_exact(np.nan_to_num(weights[row]), voronoi.sites - points[row])
    return sparse.csr_array(weights)


def _nearest_exact(weights: Floats, offsets: Floats) -> Floats:
    """For the rare point inside a sliver that is as thin as the rounding of its corners."""
    near = np.union1d(np.flatnonzero(weights), np.argsort(lengths(offsets))[:200])
    system = np.vstack([1e11 * offsets[near].T, np.full(len(near), 1e11), np.eye(len(near))])
    exact = np.zeros(len(weights))
    exact[near] = scipy.optimize.nnls(system, [0, 0, 0, 1e11, *weights[near]], maxiter=10_000)[0]
    return exact / exact.sum()


def _volumes(voronoi: Voronoi, points: Floats) -> Floats:
    distances, nearest = voronoi.tree.query(points)
    volumes = _stolen_volumes(voronoi, points, voronoi.lifts[nearest])
    on_control = np.flatnonzero(distances < 2.0 * _SAME)
    volumes[on_control] = 0.0
    volumes[on_control, nearest[on_control]] = 1.0
    return volumes


def _stolen_volumes(voronoi: Voronoi, points: Floats, lifts: Floats) -> Floats:
    """(N, C) six times the part of each control's cell that is nearer to the point.

    That part is a cone from halfway between the two, so the new face adds nothing, and what is
    left of each old face counts by its area times its distance from there.
    """
    middle = points.mean(axis=0)
    extent = lengths(points - middle).max() + 1e-4
    near = np.flatnonzero(lengths(voronoi.centres - middle) < voronoi.radii * (1 + 1e-9) + extent)
    powers = product(points, -2.0 * voronoi.centres[near].T) + voronoi.offsets[near]
    powers += (dot(points, points) + lifts)[:, None]
    is_swallowed = np.column_stack([powers < 0.0, np.zeros(len(points), bool)])
    owners, columns = np.nonzero(is_swallowed)
    swallowed, site_count = near[columns], len(voronoi.sites)

    def summed(sites: Ints, rows: Ints, values: Floats) -> Floats:
        cells = (sites + rows * site_count).ravel()
        return np.asarray(np.bincount(cells, values.ravel(), len(points) * site_count), float)

    pieces = voronoi.pieces.reshape(-1, 4, 4).take(swallowed, axis=0)
    whole = np.einsum("nkd,nd->nk", pieces[..., :3], points.take(owners, axis=0)) + pieces[..., 3]
    volumes = summed(voronoi.corners.take(swallowed, axis=0), owners[:, None], whole)

    column_of = np.full(len(voronoi.centres) + 1, len(near))
    column_of[near] = np.arange(len(near))
    beyond = column_of[voronoi.beyond.reshape(-1, 4).take(swallowed, axis=0)]
    pairs, sides = np.nonzero(~is_swallowed[owners[:, None], beyond])
    faces, owners = 4 * swallowed[pairs] + sides, owners[pairs]
    at_start, at_end = _cut_pieces(voronoi, faces, points[owners], lifts[owners])
    volumes += summed(voronoi.starts.take(faces, axis=1), owners, at_start)
    volumes += summed(voronoi.ends.take(faces, axis=1), owners, at_end)
    return volumes.reshape(len(points), -1)


def _cut_pieces(
    voronoi: Voronoi, faces: Ints, points: Floats, lifts: Floats
) -> tuple[Floats, Floats]:
    """(3, N) what each cut Voronoi edge adds to both ends of its three Delaunay edges."""
    offsets = points - voronoi.middles.take(faces, axis=1)
    directions = voronoi.along.take(faces, axis=1)
    along = dot(offsets, directions)
    # Both faces of an edge then see the very same vector, however short, so their errors cancel.
    offsets -= along[..., None] * directions
    inward = dot(offsets, voronoi.inward.take(faces, axis=1))
    off_face = dot(offsets, voronoi.normals.take(faces, axis=0))
    across, lowest = voronoi.across.take(faces, axis=1), voronoi.heights[faces]
    squared = inward**2 + off_face**2
    level = squared + along * (along - voronoi.shifts.take(faces, axis=1)) + lifts
    level = (level - voronoi.edge_powers.take(faces, axis=1)) / 2
    # The cut is 0 / 0 for a point on the face's circle, where anywhere on the edge will do.
    height = (level - across * inward) / np.minimum(off_face, -1e-16)
    height = height.clip(lowest, lowest + voronoi.reaches[faces])
    # From the cut to the foot of the new edge, which both of its ends find without being paired.
    closing = (across * inward + height * off_face) * (across * off_face - height * inward)
    areas = 0.5 * (across * height + closing / (squared + 1e-300))
    half = voronoi.half_lengths.take(faces, axis=1)
    return areas * (half - along), areas * (half + along)


def _reproducing(volumes: Floats, offsets: Floats) -> Floats:
    """Weights from volumes, less the rounding that builds up near controls and the hull."""
    weights = volumes.clip(0.0)
    weights /= weights.sum(axis=1, keepdims=True)
    rows = np.arange(len(weights))
    for _ in range(30):
        residuals = np.einsum("nc,ncd->nd", weights[rows], offsets[rows])
        is_off = lengths(residuals) > 1e-13
        rows, residuals = rows[is_off], residuals[is_off]
        if not len(rows):
            break
        centred = offsets[rows] - residuals[:, None]
        moments = (weights[rows, :, None] * centred).swapaxes(1, 2) @ centred + 1e-15 * np.eye(3)
        tilts = centred @ np.linalg.solve(moments, residuals[..., None])
        weights[rows] *= (1.0 - tilts[..., 0]).clip(0.1)
        weights[rows] /= weights[rows].sum(axis=1, keepdims=True)
    return weights
