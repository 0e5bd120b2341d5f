"""The default method: the model, its curves and expression, correspondence, then the surface."""

from dataclasses import replace

import numpy as np

from ....expressions import blend, is_blink, shutting
from ....model import MorphableModel
from ....runtime import relabelled
from ...estimate import Estimate
from ...terms import front_of
from ..icp import icp_steps
from ..problem import Problem
from ..stages import Stages, stage
from .colour import lid_borders, lip_borders, looking_steps
from .ears import ear_steps
from .eyes import find_eyes
from .hair import hair_weights
from .lips import SOFT, find_lips, with_teeth_seated
from .mouth import mouth_steps
from .nonrigid_icp import NONRIGID_STEPS, nonrigid_steps
from .refinement import REFINEMENT_STEPS, refinement_steps

_EARLY_STEPS = (0, 3, 5)  # of ICP's annealing: enough to know where to look for hair and curves
_CREASE_DEGREES = 118.0  # a fold that the skin was laid with may have deepened to a crease


def fit_by_auto(problem: Problem) -> Stages:
    model, steps = problem.model, icp_steps(problem, steps=_EARLY_STEPS)
    rough = yield from stage("Fitting the model", steps, len(_EARLY_STEPS), (0.0, 0.15))
    hair, front = hair_weights(problem, rough), front_of(model, rough, problem.target)
    looking = looking_steps(problem, rough)
    painted = yield from relabelled(looking, lambda _: (0.17, "Looking at the colours", rough))
    eyes, lips = (
        find_eyes(problem, rough, front, painted),
        find_lips(problem, rough, front, painted),
    )
    borders = lip_borders(problem, rough, painted) if lips.ends else ()
    rims = () if eyes.blinks else lid_borders(problem, rough, painted)
    yield 0.2, "Finding the lips and lids", rough
    problem = problem.ignoring(np.maximum(hair, eyes.hidden)).following(*eyes.curves)
    trials = mouth_steps(problem, rough, lips, eyes.blinks)
    mouth = yield from relabelled(trials, lambda trial: (0.3, "Trying expressions", trial))
    problem.check(mouth.estimate)
    steps = refinement_steps(
        mouth.problem.following(*borders, *rims), mouth.estimate, eyes.blinks, sealed=mouth.sealed
    )
    refined = yield from stage("Matching the features", steps, REFINEMENT_STEPS, (0.4, 0.7))
    # The refinement's coefficients are held by the skin, not by the population, so they say less.
    refined = replace(refined, coefficients=mouth.estimate.coefficients, hidden=hair > 0.5)
    fitting = ear_steps(problem, with_transferred_expression(model, refined))
    refined, ears = yield from relabelled(fitting, lambda trial: (0.75, "Fitting the ears", trial))
    corners = () if mouth.is_wide else lips.corners(SOFT)
    steps = nonrigid_steps(replace(problem, curves=(*corners, *borders)), refined, ears)
    laid = yield from stage("Laying the skin", steps, NONRIGID_STEPS, (0.8, 1.0))
    unfolded = model.creases.repair_folds(model.mean, laid.shape, _CREASE_DEGREES)
    laid = replace(laid, shape=unfolded, saw_colour=painted is not None, saw_lips=bool(lips.ends))
    return with_teeth_seated(model, laid, lips)


def with_transferred_expression(model: MorphableModel, estimate: Estimate) -> Estimate:
    """With the expression as offsets that suit this head: lids that meet, and nothing folded."""
    rest = model.creases.repair_folds(
        model.mean, estimate.shape - blend(model, estimate.expression)
    )
    offsets = {name: w * model.expressions[name] for name, w in estimate.expression.items()}
    own = (shutting(model, rest, o) if is_blink(name) else o for name, o in offsets.items())
    shape = model.creases.repair_folds(rest, rest + sum(own, np.zeros(3)))
    return replace(estimate, shape=shape)
