"""The line of a profile: on the model, and found along an outline (Schneider and Eisert, 5)."""

from functools import lru_cache

import numpy as np
from scipy import sparse

from ..geometry import (
    Floats,
    area_vectors,
    directed_edges,
    dot,
    interpolation_matrix,
    lengths,
    point_tree,
    unit,
)
from ..model import MorphableModel
from ..runtime import FaceNotFoundError, HeadMorphError
from .cameras import Photo, Shot, best_shot, side_turn

_NEEDED = ("tr", "g", "prn", "sto", "gn")
_SPACING_MM = 1.5
_LEAST_LIKENESS = 0.45


@lru_cache(maxsize=2)
def midline_of(model: MorphableModel) -> tuple[sparse.csr_array, Floats]:
    """Blends of vertices from the forehead to under the chin, and the mean head's normals there."""
    if not set(_NEEDED) <= set(model.landmarks):
        raise HeadMorphError(f"A profile needs a model with the landmarks {', '.join(_NEEDED)}.")
    at, mean, triangles = model.locate_landmarks(model.mean), model.mean, model.skin_triangles
    sides, edges = mean[:, 0] - at["prn"][0] - 0.3, directed_edges(triangles)
    cut = np.flatnonzero((sides[edges[:, 0]] > 0) != (sides[edges[:, 1]] > 0))
    shares = sides[edges[cut, ::-1]] / np.diff(sides[edges[cut]]) * [1.0, -1.0]
    crossings = interpolation_matrix(edges[cut], shares, len(mean))
    # A cut triangle has two cut edges, one after the other.
    spans = np.cumsum(lengths(np.diff((crossings @ mean).reshape(-1, 2, 3), axis=1)[:, 0]))
    segments, along = np.divmod(
        np.interp(np.arange(0.0, spans[-1], _SPACING_MM), [0.0, *spans], np.arange(len(spans) + 1)),
        1.0,
    )
    ends = 2 * segments.astype(np.int64)[:, None] + [0, 1]
    blends = interpolation_matrix(ends, np.column_stack([1.0 - along, along]), len(cut)) @ crossings
    points = blends @ mean
    is_profile = (points[:, 2] < (at["tr"][2] + at["g"][2]) / 2) & (
        points[:, 1] < at["gn"][1] + 14.0 + 20.0 * (points[:, 2] > at["sto"][2])
    )
    is_hidden = (np.abs(points[:, 2] - at["sto"][2]) < 3.0) & (points[:, 1] > at["sto"][1] - 2.0)
    kept = np.flatnonzero(is_profile & ~is_hidden & (points[:, 2] > at["gn"][2] - 12.0))
    normals = unit(area_vectors(mean, triangles[cut[ends[kept, 0]] // 3]) * [0.0, 1.0, 1.0])
    return sparse.csr_array(blends[kept]), normals


class Outline:
    def __init__(self, points: Floats) -> None:
        if (
            np.ndim(points) != 2
            or np.shape(points)[1] != 2
            or len(points) < 20
            or not np.isfinite(points).all()
        ):
            raise HeadMorphError("An outline must be 20 or more finite points of x and y.")
        self.points = np.asarray(points, float)
        self._tree = point_tree(self.points)
        distances, near = self._tree.query(self.points, 9)
        offsets = self.points[near] - self.points[near].mean(axis=1, keepdims=True)
        self._normals = np.linalg.eigh(offsets.swapaxes(1, 2) @ offsets)[1][..., 0]
        self._spacing = float(np.median(distances[:, 2]))

    def match(
        self, pixels: Floats, normals: Floats, reach: Floats | float
    ) -> tuple[Floats, Floats, Floats]:
        """For (..., 2) pixels: the nearest point, the normal there, and a weight from 0 to 1."""
        distances, nearest = self._tree.query(pixels)
        points, theirs = self.points[nearest], self._normals[nearest]
        is_beside = distances > 1.5 * np.abs(dot(points - pixels, theirs)) + 2.0 * self._spacing
        return (
            points,
            theirs,
            ~is_beside * dot(normals, theirs) ** 2 / (1.0 + (distances / reach) ** 2),
        )

    def tips(self, direction: float) -> Floats:
        """The points that stand furthest out to the left (-1) or to the right (1)."""
        points = self.points[:: len(self.points) // 700 + 1]
        apart, forward = (
            lengths(points[:, None] - points) / np.ptp(points, axis=0).max(),
            direction * points[:, 0],
        )
        is_peak = forward >= np.where(apart < 0.025, forward, -np.inf).max(axis=1)
        height = forward - (apart < 0.08) @ forward / (apart < 0.08).sum(axis=1)
        return points[np.argsort(-np.where(is_peak, height, -np.inf))[:6]]


def seen_normals(normals: Floats, rotation: Floats) -> Floats:
    """(..., N, 2) in the picture, for (..., 3, 3) rotations."""
    return (normals @ rotation.swapaxes(-1, -2))[..., ::2] * [1.0, -1.0]


def find_profile(model: MorphableModel, photo: Photo, outline: Outline) -> Shot:
    """Each bump is tried as the nose, facing either way, at several sizes and tilts."""
    blends, normals = midline_of(model)
    points, tip = blends @ model.mean, model.locate_landmarks(model.mean)["prn"]
    scales = np.ptp(outline.points, axis=0).max() / np.geomspace(130.0, 900.0, 20)
    trials = []
    for direction in (-1.0, 1.0):
        turns = np.array(
            [side_turn(direction < 0, tilt) for tilt in np.radians([-24, -12, 0, 12, 24])]
        )
        tips = outline.tips(direction)
        pixels = tips[:, None, None, None] + scales[:, None, None, None] * seen_normals(
            points[::4] - tip, turns
        )
        likeness = outline.match(
            pixels, seen_normals(normals[::4], turns), 4.0 * scales[:, None, None]
        )[2].mean(axis=-1)
        for best in np.argsort(-likeness, axis=None)[:5]:
            nose, scale, turn = np.unravel_index(best, likeness.shape)
            placed = tips[nose] + scales[scale] * seen_normals(points - tip, turns[turn])
            trials.append(
                _settled(outline, best_shot(photo, turns[turn], points, placed)[0], points, normals)
            )
    shot, likeness = max(trials, key=lambda trial: trial[1])
    if likeness < _LEAST_LIKENESS:
        raise FaceNotFoundError(
            "No profile was found in the outline. "
            "Pin three landmarks on that photo, or draw the line."
        )
    return shot


def _settled(outline: Outline, shot: Shot, points: Floats, normals: Floats) -> tuple[Shot, float]:
    for reach in (5.0, 4.0, 3.0, 3.0, 2.0, 2.0):
        pixels = shot.camera.project(points)
        near, across, weights = outline.match(
            pixels, seen_normals(normals, shot.rotation), reach * shot.scale
        )
        free = [1, 3, 4, 5]
        rows = np.einsum("nk,nkp->np", across, shot.jacobian(points))[:, free]
        normal = rows.T @ (weights[:, None] * rows)
        step = np.zeros(7)
        step[free] = np.linalg.solve(
            normal + np.diag(1e-3 * normal.diagonal() + 1e-9),
            rows.T @ (weights * dot(near - pixels, across)),
        )
        shot = shot.stepped(step / max(1.0, 10.0 * np.abs(step[[1, 5]]).max()))
    return shot, float(weights.mean())
