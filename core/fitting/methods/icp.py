"""Fitting pose and shape together by iterated closest points (Schneider and Eisert, 2009)."""

from collections.abc import Collection, Iterator, Sequence
from dataclasses import replace

import numpy as np

from ..estimate import Estimate
from ..priors import ShapeSpace, noise_ratio, seam_penalty, slide_penalty
from ..solvers import gauss_newton_step
from ..terms import Matcher, MatchRule, SurfaceTerm, Term, observe_all
from .problem import Problem
from .stages import Stages, stage

STEP_COUNT, ANNEALING_STEPS = 14, 10  # the last four settle at the final weights
# Pairs are for the first step and the last of the annealing. Weights are in mm^2: the area of skin
# whose misfit counts as much. A stiff start lets the pose settle before the shape can stray.
_PRIOR_WEIGHT = (6000.0, 30.0)
LANDMARK_WEIGHT = (1500.0, 40.0)  # they lead at first, and then yield, as a click is 2 mm off
_REJECTION_DISTANCE_MM = (20.0, 5.5)  # the first pose's error, and then the model's own
_TANGENTIAL_WEIGHT = (0.03, 0.06)  # small, since closest points say little along the surface
NORMAL_LENGTH_MM = 16.0  # two lips' normals then lie further apart than an open mouth's lips
_SEAM_WEIGHT = 0.05  # the regions are feathered, so the paper's term need only be slight
_SLIDE_WEIGHT = 10.0  # mm^2: keeps edge loops from gaining a hundredth of a mm by sliding
# Every how many points take part: up to this share of the annealing, after it, and once annealed.
_STIFF_SHARE, _STRIDES = 0.55, (8, 4, 2)


def fit_by_icp(problem: Problem, share: float = 1.0) -> Stages:
    estimate = yield from stage("Fitting the model", icp_steps(problem), STEP_COUNT, (0.0, share))
    problem.check(estimate)
    return estimate


def icp_steps(
    problem: Problem,
    space: ShapeSpace | None = None,
    steps: Sequence[int] = range(STEP_COUNT),
    start: Estimate | None = None,
    held: Collection[str] = (),
) -> Iterator[Estimate]:
    """Estimates from stiff to supple, by default from the mean shape where it stands.

    The `held` expressions stay at full strength.
    """
    model, space = problem.model, space or ShapeSpace(problem.model)
    estimate = start or _first_estimate(problem)
    smoothness = _SEAM_WEIGHT * seam_penalty(model) + _SLIDE_WEIGHT * slide_penalty(model)
    matcher = Matcher(problem.anatomy, problem.target, estimate.vertices, NORMAL_LENGTH_MM)
    for step in steps:
        weight = _annealed((_PRIOR_WEIGHT[0], _PRIOR_WEIGHT[1] * noise_ratio(model)), step)
        prior = space.prior(weight * np.eye(model.component_count) + smoothness, held)
        terms: list[Term] = [
            SurfaceTerm(matcher, _rule(step), problem.attention),
            *problem.landmark_terms(_annealed(LANDMARK_WEIGHT, step)),
            *problem.curves,
            *problem.appearance,
        ]
        estimate = gauss_newton_step(prior, terms, estimate, problem.motions(estimate))
        yield estimate


def _first_estimate(problem: Problem) -> Estimate:
    """The mean, or the posterior's given the landmarks, at the first step's weights."""
    model, estimate = problem.model, Estimate.mean_of(problem.model)
    terms = problem.landmark_terms(LANDMARK_WEIGHT[0] / _PRIOR_WEIGHT[0])
    if not terms:
        return estimate
    posterior = model.posterior(observe_all(terms, estimate))
    return replace(estimate, coefficients=posterior.coefficients, shape=posterior.mean)


def _rule(step: int) -> MatchRule:
    stride = _STRIDES[(step > _STIFF_SHARE * ANNEALING_STEPS) + (step > ANNEALING_STEPS)]
    distance = _annealed(_REJECTION_DISTANCE_MM, step)
    return MatchRule(distance, _annealed(_TANGENTIAL_WEIGHT, step), stride)


def _annealed(ends: tuple[float, float], step: int) -> float:
    return ends[0] * (ends[1] / ends[0]) ** min(step / ANNEALING_STEPS, 1.0)
