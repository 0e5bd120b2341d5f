"""Checking landmarks against the model and the scan, for the slips that files of them have."""

from dataclasses import replace
from itertools import permutations, product

import numpy as np

from ...formats import other_side
from ...geometry import Floats, Similarity, best_similarity, lengths, point_tree
from ...model import UNITS_IN_MM, MorphableModel, landmark_matrix
from ...runtime import HeadMorphError
from ..terms import Guides

_ON_SCAN_MM, _OFF_SCAN_MM = 4.0, 20.0
_SOUND_MM, _CAP_MM = 8.0, 12.0
# How much of its misfit another reading may keep, and still be believed over the one given.
_CLEARLY_BETTER = 0.6


def vetted(guides: Guides, model: MorphableModel, scan_points: Floats) -> Guides:
    """Another frame, or swapped sides, is corrected with a note. Any other slip is refused."""
    guides = _with_sound_layout(guides, model)
    judge = _Judge(guides, model, scan_points)
    frames = [np.eye(3)] if judge.gap(guides) < _ON_SCAN_MM else _frames()
    moved = [(frame, replace(guides, points=guides.points @ frame.T)) for frame in frames]
    near = [(frame, trial) for frame, trial in moved if judge.gap(trial) < _OFF_SCAN_MM]
    readings = [
        (judge.misfit(trial), frame, trial)
        for frame, as_named in near
        for trial in (as_named, _swapped(as_named, model))
    ]
    misfit, frame, best = min(readings, key=lambda row: row[0], default=(np.inf, np.eye(3), guides))
    if misfit < min(_CLEARLY_BETTER * judge.misfit(guides), _SOUND_MM):
        notes = [] if np.array_equal(frame, np.eye(3)) else [_frame_note(frame)]
        return replace(best, notes=best.notes + notes)
    if judge.gap(guides) > _OFF_SCAN_MM:
        raise HeadMorphError(
            f"The landmarks lie about {judge.gap(guides):.0f} mm off the scan. Give them in the "
            "scan's own frame and unit."
        )
    return guides


class _Judge:
    def __init__(self, guides: Guides, model: MorphableModel, scan_points: Floats) -> None:
        self._mean, self._tree = model.mean, point_tree(scan_points)
        ours, skin = guides.blends @ model.mean, model.mean[np.unique(model.skin_triangles)]
        around = point_tree(ours).query(skin)[0]
        self._skin = skin[np.argsort(around)[: len(skin) // 3 + 1 : len(skin) // 900 + 1]]

    def gap(self, guides: Guides) -> float:
        """The median mm from the landmarks to the scan."""
        return float(np.median(self._tree.query(guides.points)[0])) / self._pose(guides).scale

    def misfit(self, guides: Guides) -> float:
        """The mm from the landmarks, and from the skin that they place, to the scan."""
        pose = self._pose(guides)
        reach = _CAP_MM * pose.scale
        skin = self._tree.query(pose.apply(self._skin), distance_upper_bound=reach)[0]
        own = guides.moved(pose.inverse()).gaps(self._mean).mean()
        return float(skin.clip(max=reach).mean() / pose.scale + self.gap(guides) + 0.3 * own)

    def _pose(self, guides: Guides) -> Similarity:
        return best_similarity(guides.blends @ self._mean, guides.points)


def _with_sound_layout(guides: Guides, model: MorphableModel) -> Guides:
    """Whether they are laid out like the model's, either way round, is told without the scan."""
    guides.check_spread(model.mean)
    ways = [guides, _swapped(guides, model)]
    likeliest = min(ways, key=lambda way: _gaps(way.blends @ model.mean, way.points).sum())
    gaps = _gaps(likeliest.blends @ model.mean, guides.points)
    if gaps.max() < _SOUND_MM:
        return guides
    rest, one, other = _best_exchange(guides.blends @ model.mean, guides.points)
    if len(gaps) > 4 and rest < _CLEARLY_BETTER * np.linalg.norm(gaps):
        raise HeadMorphError(
            f"Landmarks '{guides.names[one]}' and '{guides.names[other]}' seem to be swapped."
            f"{f' They were taken in {guides.order}.' if guides.order else ''} Exchange them."
        )
    if guides.order and gaps.max() > 2.0 * _CAP_MM:
        raise HeadMorphError(
            f"The landmarks are numbered, but are not in {guides.order}: one would be "
            f"{gaps.max():.0f} mm out of place. Give their names."
        )
    likeliest.first_pose(model.mean)
    return guides


def _best_exchange(ours: Floats, theirs: Floats) -> tuple[float, int, int]:
    """The misfit that is left after one of the worst changes places with another, and the two."""
    trials = []
    for one, other in product(np.argsort(-_gaps(ours, theirs))[:4].tolist(), range(len(ours))):
        order = np.arange(len(ours))
        order[[one, other]] = other, one
        trials.append((float(np.linalg.norm(_gaps(ours[order], theirs))), one, other))
    return min(trials)


def _gaps(ours: Floats, theirs: Floats) -> Floats:
    pose = best_similarity(ours, theirs)
    return lengths(pose.apply(ours) - theirs) / max(pose.scale, 1e-30)


def _swapped(guides: Guides, model: MorphableModel) -> Guides:
    names = [other_side(name) for name in guides.names]
    if names == guides.names or not set(names) <= set(model.landmarks):
        return guides
    note = (
        "The landmarks had left and right swapped, and were exchanged. "
        "_l and _r are the subject's own sides."
    )
    blends = landmark_matrix(model, names)
    return replace(guides, names=names, blends=blends, notes=[*guides.notes, note])


def _frames() -> list[Floats]:
    """Every change of axes, with every change between usual units."""
    axes = [
        np.eye(3)[list(order)] * signs
        for order in permutations(range(3))
        for signs in product((1.0, -1.0), repeat=3)
    ]
    factors = {a / b for a, b in product(UNITS_IN_MM.values(), repeat=2)}
    return [factor * matrix for factor in sorted(factors) for matrix in axes]


def _frame_note(frame: Floats) -> str:
    factor = np.abs(frame).max()
    axes = ", ".join("-" * bool(row.min() < 0) + "xyz"[np.abs(row).argmax()] for row in frame)
    how = "" if axes == "x, y, z" else f" as {axes}"
    how += " (RAS for LPS, or the reverse)" * (axes == "-x, -y, z")
    how += "" if factor == 1.0 else f" times {factor:.4g}"
    return f"The landmarks were in another frame or unit than the scan, and were read{how}."
