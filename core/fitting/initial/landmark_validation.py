"""Checking landmarks against the model and the scan, for the slips that files of them have."""

from dataclasses import replace
from itertools import permutations, product

import numpy as np

from ...formats import other_side
from ...geometry import Floats, Similarity, Surface, best_similarity, lengths, point_tree
from ...model import UNITS_IN_MM, MorphableModel, landmark_matrix
from ...runtime import Code, HeadMorphError, Notice
from ..terms import LandmarkConstraints

_ON_SCAN_MM = 4.0  # median: landmarks this close to the scan are in its frame
_OFF_SCAN_MM = 20.0  # and this far off, they cannot be
_SOUND_MM = 8.0  # a real face's landmarks all lie this close to the aligned mean's
_CAP_MM = 12.0  # skin further from the scan has no data there, and counts no more
_WRONG_ORDER_MM = 24.0  # numbered points with one this far out are in some other order
_LAYOUT_WEIGHT = 0.3  # of their distance from the mean head's, which differs even when all is right
_SKIN_SHARE, _SKIN_POINTS = 3, 300  # the third of the skin nearest them is tried, at so many points
_SUSPECTS = 4  # the worst few are tried in exchange with every other
# How much of its misfit another reading may keep, and still be believed over the one given.
_CLEARLY_BETTER = 0.6


def validated(
    picked: LandmarkConstraints, model: MorphableModel, scan_points: Floats
) -> LandmarkConstraints:
    """Another frame, or swapped sides, is corrected with a note. Any other slip is refused."""
    picked = _with_sound_layout(picked, model)
    evidence = _Evidence(picked, model, scan_points)
    frames = [np.eye(3)] if evidence.distance(picked) < _ON_SCAN_MM else _frames()
    moved = [(frame, replace(picked, points=picked.points @ frame.T)) for frame in frames]
    near = [(frame, trial) for frame, trial in moved if evidence.distance(trial) < _OFF_SCAN_MM]
    readings = [
        (evidence.misfit(trial), frame, trial)
        for frame, as_named in near
        for trial in (as_named, _swapped(as_named, model))
    ]
    misfit, frame, best = min(readings, key=lambda row: row[0], default=(np.inf, np.eye(3), picked))
    # Fiducials of a scalp lie off it, but place a head that it lies on.
    if evidence.distance(picked) > _ON_SCAN_MM and evidence.scatter(picked) < min(
        _SOUND_MM, evidence.scatter(best) / _CLEARLY_BETTER
    ):
        return picked
    if misfit < min(_CLEARLY_BETTER * evidence.misfit(picked), _SOUND_MM):
        notes = [] if np.array_equal(frame, np.eye(3)) else [_frame_note(frame)]
        return replace(best, notes=best.notes + notes)
    if evidence.distance(picked) > _OFF_SCAN_MM:
        raise HeadMorphError(
            f"The landmarks lie about {evidence.distance(picked):.0f} mm off the scan. Give them "
            "in the scan's own frame and unit."
        )
    return picked


class _Evidence:
    def __init__(
        self, picked: LandmarkConstraints, model: MorphableModel, scan_points: Floats
    ) -> None:
        self._mean, self._tree = model.mean, point_tree(scan_points)
        self._surface = Surface(model.mean, model.skin_triangles)
        ours, skin = picked.barycentric @ model.mean, model.mean[np.unique(model.skin_triangles)]
        around = point_tree(ours).query(skin)[0]
        nearest = np.argsort(around)[: len(skin) // _SKIN_SHARE + 1]
        self._skin = skin[nearest[:: len(nearest) // _SKIN_POINTS + 1]]

    def distance(self, picked: LandmarkConstraints) -> float:
        """The median mm from the landmarks to the scan."""
        return float(np.median(self._tree.query(picked.points)[0])) / self._pose(picked).scale

    def scatter(self, picked: LandmarkConstraints) -> float:
        """The median mm from the scan to the skin that they place."""
        points = (
            self._pose(picked).inverse().apply(self._tree.data[:: self._tree.n // _SKIN_POINTS + 1])
        )
        return float(np.median(self._surface.closest(points, 4).distances))

    def misfit(self, picked: LandmarkConstraints) -> float:
        """The mm from the landmarks, and from the skin that they place, to the scan."""
        pose = self._pose(picked)
        cap = _CAP_MM * pose.scale
        skin = self._tree.query(pose.apply(self._skin), distance_upper_bound=cap)[0]
        own = picked.moved(pose.inverse()).errors(self._mean).mean()
        return float(
            skin.clip(max=cap).mean() / pose.scale + self.distance(picked) + _LAYOUT_WEIGHT * own
        )

    def _pose(self, picked: LandmarkConstraints) -> Similarity:
        return best_similarity(picked.barycentric @ self._mean, picked.points)


def _with_sound_layout(picked: LandmarkConstraints, model: MorphableModel) -> LandmarkConstraints:
    """Whether they are laid out like the model's, either way round, is told without the scan."""
    picked.check_spread(model.mean)
    ways = [picked, _swapped(picked, model)]
    likeliest = min(
        ways, key=lambda way: _layout_errors(way.barycentric @ model.mean, way.points).sum()
    )
    errors = _layout_errors(likeliest.barycentric @ model.mean, picked.points)
    if errors.max() < _SOUND_MM:
        return picked
    rest, one, other = _best_exchange(picked.barycentric @ model.mean, picked.points)
    if len(errors) > 4 and rest < _CLEARLY_BETTER * np.linalg.norm(errors):
        raise HeadMorphError(
            f"Landmarks '{picked.names[one]}' and '{picked.names[other]}' seem to be swapped."
            f"{f' They were taken in {picked.order}.' if picked.order else ''} Exchange them."
        )
    if picked.order and errors.max() > _WRONG_ORDER_MM:
        raise HeadMorphError(
            f"The landmarks are numbered, but are not in {picked.order}: one would be "
            f"{errors.max():.0f} mm out of place. Give their names."
        )
    likeliest.first_pose(model.mean)
    return picked


def _best_exchange(ours: Floats, theirs: Floats) -> tuple[float, int, int]:
    """The misfit that is left after one of the worst changes places with another, and the two."""
    trials = []
    for one, other in product(
        np.argsort(-_layout_errors(ours, theirs))[:_SUSPECTS].tolist(), range(len(ours))
    ):
        order = np.arange(len(ours))
        order[[one, other]] = other, one
        trials.append((float(np.linalg.norm(_layout_errors(ours[order], theirs))), one, other))
    return min(trials)


def _layout_errors(ours: Floats, theirs: Floats) -> Floats:
    pose = best_similarity(ours, theirs)
    return lengths(pose.apply(ours) - theirs) / max(pose.scale, 1e-30)


def _swapped(picked: LandmarkConstraints, model: MorphableModel) -> LandmarkConstraints:
    names = [other_side(name) for name in picked.names]
    if names == picked.names or not set(names) <= set(model.landmarks):
        return picked
    note = (
        "The landmarks had left and right swapped, and were exchanged. "
        "_l and _r are the subject's own sides."
    )
    barycentric = landmark_matrix(model, names)
    return replace(
        picked,
        names=names,
        barycentric=barycentric,
        notes=[*picked.notes, Notice(Code.LANDMARK_SIDES_SWAPPED, note)],
    )


def _frames() -> list[Floats]:
    """Every change of axes, with every change between usual units."""
    axes = [
        np.eye(3)[list(order)] * signs
        for order in permutations(range(3))
        for signs in product((1.0, -1.0), repeat=3)
    ]
    factors = {a / b for a, b in product(UNITS_IN_MM.values(), repeat=2)}
    return [factor * matrix for factor in sorted(factors) for matrix in axes]


def _frame_note(frame: Floats) -> Notice:
    factor = np.abs(frame).max()
    axes = ", ".join("-" * bool(row.min() < 0) + "xyz"[np.abs(row).argmax()] for row in frame)
    how = "" if axes == "x, y, z" else f" as {axes}"
    how += " (RAS for LPS, or the reverse)" * (axes == "-x, -y, z")
    how += "" if factor == 1.0 else f" times {factor:.4g}"
    said = f"The landmarks were in another frame or unit than the scan, and were read{how}."
    return Notice(Code.LANDMARK_FRAME_CHANGED, said)
