"""Fitting each ear by itself: its pose first, and then its shape.

An ear is thin and folded, so closest points lead the right way only from within a fold's width.
The face's fit hardly heeds it, and gives both ears one shape.
"""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np
from scipy.spatial.distance import cdist

from ...estimation import FOLD_DEGREES, Estimate, Level, LinearSpace, ShapeSpace, Term
from ...geometry import lengths, similarity_jacobian, smoothstep, thinned
from ...model import MorphableModel, Region, derived
from ..anatomy import Anatomy, anatomy_of
from ..problem import Problem
from ..terms import Matcher, MatchRule, SurfaceTerm

_RADII_MM = (26.0, 22.0, 36.0)  # of the ellipsoid that holds an ear: across, back and up
# In those radii, fading from 0 to 1: what is matched, and the scalp that moves with it.
_MATCHED, _FOLLOWING = (1.35, 1.05), (2.2, 1.0)
_NEAR_MM = 48.0  # the part of the scan that is searched
_PROBE_COUNT = 3000  # about 1.5 mm apart
# An ear is seen if the scan has data within so many mm of this share of it, and hair hides less.
_SEEN_MM, _LEAST_SEEN = 8.0, 0.5
_GREATEST_MISFIT = 0.33  # ears end at 0.13 to 0.26, and a surface that is none above this
# The prior's SDs: of size, radians and mm; and the width and SD in mm of smooth warps. Those of the
# pose are wide, so that it moves while the stiff first levels still hold the warps.
_POSE_SDS = 6.0 * np.array([0.06, 0.1, 0.1, 0.1, 4.0, 5.0, 5.0])
_WARPS_MM = ((20.0, 2.0), (9.0, 1.0))
_WARP_SPACING = 1.3  # in widths
LEVELS = [
    *(Level(700.0, reach, stride=6) for reach in (14.0, 10.0)),
    *(Level(*pair, stride=3) for pair in ((200, 7), (60, 7), (20, 6), (8, 5), (3, 4), (3, 4))),
]
_NORMAL_LENGTH_MM = 10.0  # keeps the front of the rim from its back
_TANGENTIAL_WEIGHT = 0.5  # large, since a fold that the ear has missed lies beside its own


def find_ears(problem: Problem, estimate: Estimate) -> tuple[Problem, Estimate]:
    """Add a matcher to the problem for each ear that the scan shows."""
    target, vertices, found = problem.target, estimate.vertices, []
    for ear in _ears_of(problem.model) if problem.settings.ears else ():
        places, weights = ear.probes[::4] @ vertices, ear.probes[::4] @ problem.weights
        if (target.heights(places, _SEEN_MM)[2] * weights).mean() >= _LEAST_SEEN:
            near = np.flatnonzero(lengths(target.points - places.mean(axis=0)) < _NEAR_MM)
            found.append(Matcher(ear, target.part(near), vertices, _NORMAL_LENGTH_MM))
    return replace(problem, ears=tuple(found), before_ears=estimate.shape), estimate


class _EarSpace:
    """The poses and warps of the ears, on top of the shape that the stage began with."""

    def __init__(self, problem: Problem, start: Estimate) -> None:
        regions = tuple(_ears_of(problem.model)[ear.anatomy] for ear in problem.ears)
        warps = MorphableModel(mean=start.shape, polygons=problem.model.polygons, regions=regions)
        self._space = LinearSpace(ShapeSpace(warps), lambda _: np.zeros((7, 0)))
        self._own = Estimate(start.pose, np.zeros(warps.component_count), start.shape)
        self._stiffness = problem.options.stiffness * problem.target.stiffening

    def step(self, estimate: Estimate, terms: Sequence[Term], level: Level) -> Estimate:
        level = replace(level, stiffness=self._stiffness * level.stiffness)
        self._own = self._space.step(self._own, terms, level)
        return replace(estimate, shape=self._own.shape)


def space(problem: Problem, estimate: Estimate) -> _EarSpace | None:
    return _EarSpace(problem, estimate) if problem.ears else None


def surfaces(problem: Problem, _estimate: Estimate, level: Level) -> Iterator[Term]:
    rule = MatchRule(level.reach, _TANGENTIAL_WEIGHT, level.stride)
    return (SurfaceTerm(ear, rule, problem.weights) for ear in problem.ears)


def keep_true_ears(problem: Problem, estimate: Estimate) -> tuple[Problem, Estimate]:
    """Put back an ear that has been fitted to something else, such as a hood or a bare skull."""
    if not problem.ears or (before := problem.before_ears) is None:
        return problem, estimate
    shape, kept = estimate.shape.copy(), []
    for ear in problem.ears:
        if ear.misfit(estimate.vertices, ear.anatomy.focus) < _GREATEST_MISFIT:
            kept.append(ear)
        else:
            own = _ears_of(problem.model)[ear.anatomy].vertices
            shape[own] = before[own]
    shape = problem.model.creases.repair_folds(before, shape, FOLD_DEGREES)
    return replace(problem, ears=tuple(kept)), replace(estimate, shape=shape)


@derived
def _ears_of(model: MorphableModel) -> dict[Anatomy, Region]:
    """For each ear: an anatomy whose focus is where it is matched, and its pose and warps."""
    anatomy, ears = anatomy_of(model), {}
    for number, centre in enumerate(anatomy.ear_centres):
        reach = lengths((model.mean - centre) / _RADII_MM)
        following = smoothstep(reach, *_FOLLOWING) * ~model.loose
        matched, own = smoothstep(reach, *_MATCHED) * anatomy.skin, np.flatnonzero(following)
        if not (matched > 0.5).any():
            continue
        parts = [similarity_jacobian(model.mean[own] - centre) * _POSE_SDS]
        for width, deviation in _WARPS_MM:
            centres = thinned(model.mean[matched > 0.5], _WARP_SPACING * width)
            bumps = np.exp(-cdist(model.mean[own], centres, "sqeuclidean") / width**2)
            bumps *= deviation / lengths(bumps).max()
            parts += [bumps[:, None] * axis[:, None] for axis in np.eye(3)]
        region = Region(f"ear {number}", own, following[own], np.concatenate(parts, axis=2))
        ears[anatomy.focused_on(matched, _PROBE_COUNT)] = region
    return ears
