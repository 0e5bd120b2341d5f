"""The default method: the model, then its expression, then correspondence, then the surface."""

from dataclasses import replace

import numpy as np

from ....expressions import is_blink, shutting
from ....model import MorphableModel
from ....runtime import relabelled
from ...estimate import Estimate
from ..icp import icp_steps
from ..problem import Problem
from ..stages import Stages, stage
from .eyes import shut_eyes
from .hair import hair_weights
from .mouth import mouth_steps
from .nonrigid_icp import NONRIGID_STEPS, nonrigid_steps
from .refinement import REFINEMENT_STEPS, refinement_steps

# The steps of ICP's annealing that are taken, before and after looking for hair. The refinement
# does the settling, so every other one is enough.
_EARLY_STEPS, _LATE_STEPS = (0, 3, 5), (7, 9, 10)


def fit_by_auto(problem: Problem) -> Stages:
    steps = icp_steps(problem, steps=_EARLY_STEPS)
    rough = yield from stage("Fitting the model", steps, len(_EARLY_STEPS), (0.0, 0.2))
    hair = hair_weights(problem, rough)
    problem = problem.ignoring(hair)
    steps = icp_steps(problem, steps=_LATE_STEPS, start=rough)
    rough = yield from stage("Fitting the model", steps, len(_LATE_STEPS), (0.2, 0.4))
    if problem.options.expression:
        trials = mouth_steps(problem, rough)
        rough = yield from relabelled(trials, lambda trial: (0.4, "Trying expressions", trial))
    problem.check(rough)
    blinks = shut_eyes(problem, rough)
    problem = problem.ignoring(1.0 * problem.model.loose) if blinks else problem
    steps = refinement_steps(problem, rough, blinks)
    refined = yield from stage("Matching the features", steps, REFINEMENT_STEPS, (0.4, 0.8))
    # The refinement's coefficients are held by the skin, not by the population, so they say less.
    refined = replace(refined, coefficients=rough.coefficients, hidden=hair > 0.5)
    steps = nonrigid_steps(problem, with_transferred_expression(problem.model, refined))
    return (yield from stage("Laying the skin", steps, NONRIGID_STEPS, (0.8, 1.0)))


def with_transferred_expression(model: MorphableModel, estimate: Estimate) -> Estimate:
    """With the expression as offsets that suit this head: lids that meet, and nothing folded."""
    offsets = {name: w * model.expressions[name] for name, w in estimate.expression.items()}
    rest = estimate.shape - sum(offsets.values(), np.zeros(3))
    rest = model.creases.repair_folds(model.mean, rest)
    own = (shutting(model, rest, o) if is_blink(name) else o for name, o in offsets.items())
    shape = model.creases.repair_folds(rest, rest + sum(own, np.zeros(3)))
    return replace(estimate, shape=shape, expression_offsets=shape - rest)
