"""Fitting pose and shape together by iterated closest points (Schneider and Eisert, 2009)."""

from collections.abc import Iterator, Sequence

import numpy as np

from ..estimate import Estimate
from ..priors import Space, seam_penalty, slide_penalty
from ..solvers import joint_step
from ..terms import Matcher, MatchRule
from .problem import Problem

STEP_COUNT = 14
ANNEALING_STEPS = 10
# (first step, last step). Weights are in mm^2: the area of skin whose misfit counts as much.
_PRIOR_WEIGHT = (6000.0, 30.0)
LANDMARK_WEIGHT = (1500.0, 40.0)
_REACH_MM = (20.0, 5.5)
_GRIP = (0.03, 0.06)
_STRIDES = (8, 4, 2)  # while stiff, while supple, and once annealed
_SEAM_WEIGHT = 0.05
_SLIDE_WEIGHT = 10.0


def icp_steps(
    problem: Problem,
    space: Space | None = None,
    steps: Sequence[int] = range(STEP_COUNT),
    start: Estimate | None = None,
) -> Iterator[Estimate]:
    """Estimates from stiff to supple, starting from the mean shape where it stands."""
    model, target, guides = problem.model, problem.target, problem.guides
    space = space or Space(model)
    estimate = start or Estimate.mean_of(space.model)
    smoothness = _SEAM_WEIGHT * seam_penalty(model) + _SLIDE_WEIGHT * slide_penalty(model)
    for step in steps:
        cooled = min(step / ANNEALING_STEPS, 1.0)
        shape = estimate.shape
        if step == steps[0] or (step == STEP_COUNT // 2 > steps[0] + 2 and not target.oriented):
            matcher = Matcher(problem.anatomy, target, estimate.pose.apply(shape))
        rule = MatchRule(
            annealed(_REACH_MM, cooled),
            annealed(_GRIP, cooled),
            stride=_STRIDES[(cooled > 0.55) + (step > ANNEALING_STEPS)],
        )
        pulls = matcher.pulls(shape, estimate.pose, rule).weighted(problem.attention)
        if guides is not None:
            pulls += guides.pulls(shape, estimate.pose, annealed(LANDMARK_WEIGHT, cooled))
        prior = annealed(_PRIOR_WEIGHT, cooled) * np.eye(model.component_count)
        caution = (annealed(_PRIOR_WEIGHT, cooled) / _PRIOR_WEIGHT[1]) ** 0.3
        penalty, prices = space.penalty(prior + smoothness, caution), caution * space.prices
        estimate = joint_step(
            space.model, estimate, pulls, problem.motions(estimate), penalty, prices
        )
        yield estimate


def annealed(ends: tuple[float, float], cooled: float) -> float:
    return ends[0] * (ends[1] / ends[0]) ** cooled
