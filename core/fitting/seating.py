"""Seating every edge loop on its anatomy, once the model lies on the scan."""

from collections.abc import Iterator
from functools import lru_cache

import numpy as np

from ..geometry.arrays import Floats
from ..model.morphable import MorphableModel
from .anatomy import anatomy_of
from .crease_flow import crease_flow_of, zone
from .icp import LANDMARK_WEIGHT
from .joint_solver import Estimate, joint_step
from .matching import Matcher, MatchRule
from .penalties import membrane_penalty
from .problem import Problem
from .spaces import bumps_of, space_of

STEP_COUNT = 7
# The skin's own evenness says more of where a vertex belongs than any one population's modes do.
_PRIOR_WEIGHT, _MEMBRANE_WEIGHT, _ACROSS = 6.0, 34.0, 0.13
_RULE = MatchRule(reach=6.0, grip=0.12, stride=2)
_NORMAL_LENGTH_MM = 10.0
# Zones, and how much more each counts. Scanners see brows and nostrils badly.
_EMPHASES = (
    (("ch_l", "ch_r", "ls", "li"), (31.0, 14.0), 1.4),
    (("en_l", "ex_l"), (18.0, 9.0), 1.6),
    (("os_l", "sci_l"), (30.0, 14.0), 0.2),
    (("prn", "sn"), (23.0, 9.0), 0.4),
)


def seating_steps(problem: Problem, start: Estimate, blinks: tuple[str, ...]) -> Iterator[Estimate]:
    """The expression that `start` has may change in strength. The `blinks` are held shut."""
    model, anatomy = problem.model, problem.anatomy
    space = space_of(model, (*start.expression, *blinks), bumpy=True)
    estimate = space.estimate({**start.expression, **dict.fromkeys(blinks, 1.0)}, start)
    prices = np.where(np.isin(space.expressions, blinks), -1e7, space.prices)
    matcher = Matcher(
        anatomy, problem.target, estimate.pose.apply(estimate.shape), _NORMAL_LENGTH_MM
    )
    penalty, emphasis = space.penalty(_smoothness(model)), _emphasis(model)
    sharpness = 1.0 / (1.0 + problem.target.noise**2)
    for _ in range(STEP_COUNT):
        shape, pose = estimate.shape, estimate.pose
        pulls = matcher.pulls(shape, pose, _RULE).weighted(emphasis)
        if anatomy.has_face:
            flow = crease_flow_of(model).pulls(shape, matcher.target.moved(pose.inverse()))
            pulls += flow.weighted(np.full(len(shape), sharpness))
        pulls = pulls.weighted(problem.attention)
        if problem.guides is not None:
            pulls += problem.guides.pulls(shape, pose, LANDMARK_WEIGHT[1])
        motions = problem.motions(estimate)
        estimate = joint_step(space.model, estimate, pulls, motions, penalty, prices)
        yield space.leaving(estimate)


@lru_cache(maxsize=2)
def _smoothness(model: MorphableModel) -> Floats:
    basis = np.concatenate([model.basis, bumps_of(model).basis], axis=2)
    membrane = membrane_penalty(model, basis, _ACROSS)
    return _PRIOR_WEIGHT * np.eye(len(membrane)) + _MEMBRANE_WEIGHT * membrane


@lru_cache(maxsize=2)
def _emphasis(model: MorphableModel) -> Floats:
    """(V,) creases count for more again."""
    anatomy = anatomy_of(model)
    sharp = (anatomy.salience / anatomy.focus) ** 0.4
    sharp /= np.average(sharp, weights=anatomy.areas * anatomy.salience)
    return sharp * np.prod(
        [by ** zone(model, names, radii) for names, radii, by in _EMPHASES], axis=0
    )
