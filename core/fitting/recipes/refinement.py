"""Correspondence refinement: bringing every edge loop onto its anatomy, once the model fits."""

from collections.abc import Iterator

import numpy as np

from ...estimation import Estimate, Level, LinearSpace, ShapeSpace, Term
from ...geometry import Floats
from ...model import MorphableModel, derived
from ..anatomy import BROWS, LIDS, LIPS, NOSTRILS, anatomy_of, zone_weights
from ..precomputed import precomputed
from ..priors import membrane_penalty, noise_ratio, rbf_basis
from ..problem import Problem
from .expression import lid_terms, lip_terms, with_expressions
from .sources import appearance, landmarks, surface_term

_STEPS = 3  # the prior is fixed, so these only let the correspondences settle
# In mm^2. The skin's own evenness says more of where a vertex belongs than a population's modes do.
_STIFFNESS, _MEMBRANE_WEIGHT = 20.0, 50.0
_ACROSS = 0.13  # the membrane's share across the skin, where the scan speaks for itself
_REACH_MM, _TANGENTIAL_WEIGHT = 6.0, 0.3  # as ICP ends, but firmer along the skin
_CURVATURE_POWER = 0.3  # creases count for more again than in ICP
_EMPHASES = {LIPS: 2.0, LIDS: 2.6, BROWS: 0.1, NOSTRILS: 0.4}  # scanners see the last two badly


def levels(model: MorphableModel) -> list[Level]:
    return [Level(_STIFFNESS * noise_ratio(model), _REACH_MM, stride=2)] * _STEPS


def space(problem: Problem, estimate: Estimate) -> LinearSpace | None:
    """The model with smooth swellings. The expressions that were found may change in strength."""
    if not problem.settings.refinement:
        return None
    added, names = (rbf_basis(problem.model),), list(estimate.expression)
    return with_expressions(problem, added, _membrane(problem.model), names)


def _surface(problem: Problem, estimate: Estimate, level: Level) -> Iterator[Term]:
    weights = _emphasis(problem.model) * problem.weights
    yield surface_term(problem, estimate, level, weights, _TANGENTIAL_WEIGHT)


def _features(problem: Problem, _estimate: Estimate, _level: Level) -> Iterator[Term]:
    yield from lip_terms(problem, problem.settings.lips_for_refinement)
    yield from lid_terms(problem)


TERMS = (_surface, _features, landmarks, appearance)


@precomputed
def _membrane(model: MorphableModel) -> Floats:
    augmented = ShapeSpace(model, (rbf_basis(model),)).model
    return _MEMBRANE_WEIGHT * membrane_penalty(augmented, anatomy_of(model).focus, _ACROSS)


@derived
def _emphasis(model: MorphableModel) -> Floats:
    anatomy = anatomy_of(model)
    sharp = anatomy.curvatures**_CURVATURE_POWER
    sharp /= np.average(sharp, weights=anatomy.areas * anatomy.salience)
    return sharp * np.prod([by ** zone_weights(model, z) for z, by in _EMPHASES.items()], axis=0)
