"""Seating every edge loop on its anatomy, once the model lies on the scan."""

from collections.abc import Iterator
from functools import lru_cache

import numpy as np

from ....geometry import Floats
from ....model import MorphableModel
from ...anatomy import anatomy_of, zone
from ...estimate import Estimate
from ...priors import membrane_penalty, space_of
from ...solvers import joint_step
from ...terms import Matcher, MatchRule, crease_flow_of
from ..icp import LANDMARK_WEIGHT
from ..problem import Problem

# Closest points hold the skin back, so the middle rounds go further than they ask.
_BOOSTS = (1.0, 1.7, 1.7, 1.7, 1.0)
STEP_COUNT = len(_BOOSTS) + 3  # the first three only prepare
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
    yield start
    penalty, emphasis = space.penalty(_smoothness(model)), _emphasis(model)
    yield start
    estimate = space.estimate({**start.expression, **dict.fromkeys(blinks, 1.0)}, start)
    prices = np.where(np.isin(space.expressions, blinks), -1e7, space.prices)
    matcher = Matcher(anatomy, problem.target, estimate.vertices, _NORMAL_LENGTH_MM)
    flow = crease_flow_of(model) if anatomy.has_face else None
    sharpness = np.full(len(model.mean), 1.0 / (1.0 + problem.target.noise**2))
    yield start
    for step in range(len(_BOOSTS)):
        shape, pose = estimate.shape, estimate.pose
        pulls = matcher.pulls(shape, pose, _RULE).weighted(emphasis)
        if flow is not None:
            if step in (0, 2):
                front = matcher.target.part(
                    flow.in_view(shape, matcher.target.moved(pose.inverse()))
                )
            pulls += flow.pulls(shape, front.moved(pose.inverse())).weighted(sharpness)
        pulls = pulls.weighted(problem.attention)
        if problem.guides is not None:
            pulls += problem.guides.pulls(shape, pose, LANDMARK_WEIGHT[1])
        motions = problem.motions(estimate)
        estimate = joint_step(space.model, estimate, pulls, motions, penalty, prices, _BOOSTS[step])
        yield space.leaving(estimate)


@lru_cache(maxsize=2)
def _smoothness(model: MorphableModel) -> Floats:
    membrane = membrane_penalty(
        space_of(model, (), bumpy=True).model, anatomy_of(model).focus, _ACROSS
    )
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
