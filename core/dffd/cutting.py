"""Sibson coordinates by cutting the Voronoi cells' faces, which holds wherever a point lies."""

import numpy as np
import scipy  # loads `optimize`, which is slow to import, when it is first used

from ..geometry import Floats, Ints, dot, lengths
from ..runtime import product
from .voronoi import SAME, Voronoi


def cut_weights(voronoi: Voronoi, points: Floats) -> Floats:
    """(N, C) for points that lie close together."""
    weights, missed = np.zeros((len(points), len(voronoi.sites))), np.arange(len(points))
    # Beside a hull that is flat only up to rounding, the volumes are taken from further in.
    for depth in (0.0, 1e-6):
        volumes = _volumes(voronoi, (1.0 - depth) * points[missed])
        used = np.flatnonzero(volumes.any(axis=0))
        weights[missed] = 0.0
        offsets = voronoi.sites[used] - points[missed, None]
        weights[np.ix_(missed, used)] = _reproducing(volumes[:, used], offsets)
        missed = missed[
            ~(lengths(product(weights[missed], voronoi.sites) - points[missed]) < 2 * SAME)
        ]
        if not len(missed):
            break
    for row in missed:
        weights[row] = _nearest_exact(np.nan_to_num(weights[row]), voronoi.sites - points[row])
    return weights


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
    on_control = np.flatnonzero(distances < 2.0 * SAME)
    volumes[on_control] = 0.0
    volumes[on_control, nearest[on_control]] = 1.0
    return volumes


def _stolen_volumes(voronoi: Voronoi, points: Floats, lifts: Floats) -> Floats:
    """(N, C) six times the part of each control's cell that is nearer to the point.

    That part is a cone from halfway between the two, so the new face adds nothing, and what is
    left of each old face counts by its area times its distance from there.
    """
    near = voronoi.spheres_near(points)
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
