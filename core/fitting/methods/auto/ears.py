"""Fitting each ear by itself: its pose first, and then its shape.

An ear is thin and folded, so closest points lead the right way only from within a fold's width.
The face's fit hardly heeds it, and gives both ears one shape.
"""

from collections.abc import Generator, Sequence
from dataclasses import dataclass, replace
from functools import lru_cache

import numpy as np
from scipy.spatial.distance import cdist

from ....geometry import Floats, lengths, similarity_jacobian, smoothstep, thinned
from ....model import MorphableModel, Region
from ...anatomy import Anatomy, anatomy_of
from ...estimate import Estimate
from ...priors import ShapePrior
from ...solvers import gauss_newton_step
from ...terms import Matcher, MatchRule, SurfaceTerm, Term
from ..icp import LANDMARK_WEIGHT
from ..problem import Problem

_RADII_MM = (26.0, 22.0, 36.0)  # of the ellipsoid that holds an ear: across, back and up
# In those radii, fading from 0 to 1: what is matched, and the scalp that moves with it.
_MATCHED, _FOLLOWING = (1.35, 1.05), (2.2, 1.0)
_NEAR_MM = 48.0  # the part of the scan that is searched
_PROBE_COUNT = 3000  # about 1.5 mm apart
# An ear is seen if the scan has data within so many mm of this share of it, and hair hides less.
_SEEN_MM, _LEAST_SEEN = 8.0, 0.5
_GREATEST_MISFIT = 0.33  # ears end at 0.13 to 0.26, and a surface that is none above this

# The prior's SDs: of size, radians and mm; and the width and SD in mm of smooth warps.
_POSE_SDS = (0.06, 0.1, 0.1, 0.1, 4.0, 5.0, 5.0)
_WARPS_MM = ((20.0, 2.0), (9.0, 1.0))
_WARP_SPACING = 1.3  # in widths
# Each step's rejection distance in mm, and the prior's weight in mm^2 of skin.
_POSE_STEPS = ((14.0, 20.0), (12.0, 20.0), (9.0, 20.0), (7.0, 20.0))
_SHAPE_STEPS = ((7.0, 60.0), (6.0, 20.0), (5.0, 8.0), (4.0, 3.0), (4.0, 3.0))
_POSE_STRIDE, _SHAPE_STRIDE = 6, 3
_POSE_HELD = np.zeros((7, 0))  # the head's own
_NORMAL_LENGTH_MM = 10.0  # keeps the front of the rim from its back
_TANGENTIAL_WEIGHT = 0.15
_FOLD_DEGREES = 100.0  # as in the non-rigid ICP that follows, which leaves such folds alone


@dataclass(frozen=True, eq=False)
class _Ear:
    anatomy: Anatomy  # its focus is where the ear is matched
    rigid: MorphableModel  # whose components are the ear's pose
    supple: MorphableModel  # and then its warps


def ear_steps(
    problem: Problem, estimate: Estimate
) -> Generator[Estimate, None, tuple[Estimate, list[Matcher]]]:
    """Returns a matcher too for each ear that the scan shows."""
    found = []
    for ear in _ears_of(problem.model):
        matcher = _matcher(problem, ear, estimate)
        if matcher is None:
            continue
        posed = _settled(problem, ear.rigid, matcher, estimate, (), _POSE_STEPS, _POSE_STRIDE)
        yield estimate
        coefficients = _settled(
            problem, ear.supple, matcher, estimate, posed, _SHAPE_STEPS, _SHAPE_STRIDE
        )
        warped = _moved(ear.supple, estimate, coefficients)
        if matcher.misfit(warped.vertices, ear.anatomy.focus) < _GREATEST_MISFIT:
            shape = problem.model.creases.repair_folds(estimate.shape, warped.shape, _FOLD_DEGREES)
            estimate = replace(estimate, shape=shape)
            found.append(matcher)
        yield estimate
    return estimate, found


def _matcher(problem: Problem, ear: _Ear, estimate: Estimate) -> Matcher | None:
    target, probes, vertices = problem.target, ear.anatomy.probes[::4], estimate.vertices
    seen = target.heights(probes @ vertices, _SEEN_MM)[2] * (probes @ problem.attention)
    if seen.mean() < _LEAST_SEEN:
        return None
    near = lengths(target.points - (probes @ vertices).mean(axis=0)) < _NEAR_MM
    return Matcher(ear.anatomy, target.part(np.flatnonzero(near)), vertices, _NORMAL_LENGTH_MM)


def _settled(
    problem: Problem,
    motions: MorphableModel,
    matcher: Matcher,
    start: Estimate,
    first: Sequence[float] | Floats,
    steps: tuple[tuple[float, float], ...],
    stride: int,
) -> Floats:
    """The coefficients of the `motions`, by ICP from the `first` of them."""
    coefficients, identity = np.zeros(motions.component_count), np.eye(motions.component_count)
    coefficients[: len(first)] = first
    for distance, stiffness in steps:
        rule = MatchRule(distance, _TANGENTIAL_WEIGHT, stride)
        terms: list[Term] = [
            SurfaceTerm(matcher, rule, problem.attention),
            *problem.landmark_terms(LANDMARK_WEIGHT[1]),
        ]
        stiffness *= problem.options.stiffness * problem.target.stiffening
        moved = replace(_moved(motions, start, coefficients), coefficients=coefficients)
        prior = ShapePrior(motions, stiffness * identity)
        coefficients = gauss_newton_step(prior, terms, moved, _POSE_HELD).coefficients
    return coefficients


def _moved(motions: MorphableModel, estimate: Estimate, coefficients: Floats) -> Estimate:
    return replace(estimate, shape=estimate.shape + motions.instance(coefficients) - motions.mean)


@lru_cache(maxsize=2)
def _ears_of(model: MorphableModel) -> list[_Ear]:
    anatomy, ears = anatomy_of(model), []
    for centre in anatomy.ear_centres:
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
        rigid, supple = (
            MorphableModel(
                mean=model.mean,
                polygons=model.polygons,
                regions=(Region("ear", own, following[own], components),),
            )
            for components in (parts[0], np.concatenate(parts, axis=2))
        )
        ears.append(_Ear(anatomy.attending(matched, _PROBE_COUNT), rigid, supple))
    return ears
