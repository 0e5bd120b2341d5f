"""Correspondence refinement: bringing every edge loop onto its anatomy, once the model fits."""

from collections.abc import Iterator
from functools import lru_cache

import numpy as np

from ....geometry import Floats
from ....model import MorphableModel
from ...anatomy import BROWS, LIDS, LIPS, NOSTRILS, anatomy_of, zone_weights
from ...estimate import Estimate
from ...precomputed import precomputed
from ...priors import membrane_penalty, noise_ratio, shape_space
from ...solvers import gauss_newton_step
from ...terms import CreaseTerm, Matcher, MatchRule, SurfaceTerm, Term, front_view_of
from ..icp import LANDMARK_WEIGHT
from ..problem import Problem

_SOLVING_STEPS = 5  # the prior is fixed, so these only let the correspondences settle
REFINEMENT_STEPS = _SOLVING_STEPS + 3  # the first three only prepare
_VIEW_STEPS = (0, 2)  # where the scan's front is picked anew: later the head hardly moves
# In mm^2. The skin's own evenness says more of where a vertex belongs than a population's modes do.
_PRIOR_WEIGHT, _MEMBRANE_WEIGHT = 11.0, 50.0
_ACROSS = 0.13  # the membrane's share across the skin, where the scan speaks for itself
# As ICP ends, but firmer.
_RULE = MatchRule(rejection_distance=6.0, tangential_weight=0.2, stride=2)
_NORMAL_LENGTH_MM = 10.0  # less than ICP's, as the lips now lie on their own sides
_CURVATURE_POWER = 0.3  # creases count for more again than in ICP
_EMPHASES = {LIPS: 2.0, LIDS: 2.6, BROWS: 0.1, NOSTRILS: 0.4}  # scanners see the last two badly


def refinement_steps(
    problem: Problem, start: Estimate, blinks: tuple[str, ...], *, sealed: bool
) -> Iterator[Estimate]:
    """The expression that `start` has may change in strength. The `blinks` are held shut, and
    the lips too if `sealed`."""
    model, anatomy = problem.model, problem.anatomy
    space = shape_space(model, tuple(start.expression), rbf_augmented=True, sealed=sealed)
    yield start
    prior = space.prior(_smoothness(model), held=blinks)
    yield start
    estimate = space.estimate(start.expression, start)
    matcher = Matcher(anatomy, problem.target, estimate.vertices, _NORMAL_LENGTH_MM)
    view = front_view_of(model) if anatomy.has_face else None
    creases: list[Term] = []
    yield start
    for step in range(_SOLVING_STEPS):
        if view and step in _VIEW_STEPS:
            front = view.in_view(estimate, matcher.target)
            creases = [CreaseTerm(view, front, problem.attention)]
        terms: list[Term] = [
            SurfaceTerm(matcher, _RULE, _emphasis(model) * problem.attention),
            *creases,
            *problem.curves,
            *problem.appearance,
            *problem.landmark_terms(LANDMARK_WEIGHT[1]),
        ]
        estimate = gauss_newton_step(prior, terms, estimate, problem.motions(estimate))
        yield space.leaving(estimate)


@precomputed
def _smoothness(model: MorphableModel) -> Floats:
    augmented = shape_space(model, (), rbf_augmented=True).model
    membrane = membrane_penalty(augmented, anatomy_of(model).focus, _ACROSS)
    return _PRIOR_WEIGHT * noise_ratio(model) * np.eye(len(membrane)) + _MEMBRANE_WEIGHT * membrane


@lru_cache(maxsize=2)
def _emphasis(model: MorphableModel) -> Floats:
    anatomy = anatomy_of(model)
    sharp = anatomy.curvatures**_CURVATURE_POWER
    sharp /= np.average(sharp, weights=anatomy.areas * anatomy.salience)
    return sharp * np.prod([by ** zone_weights(model, z) for z, by in _EMPHASES.items()], axis=0)
