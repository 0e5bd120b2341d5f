"""The terms that several recipes use. Each function makes them for one step of a stage."""

from collections.abc import Iterator

import numpy as np

from ...estimation import Estimate, Level, Term
from ...geometry import Floats
from ..problem import Problem
from ..terms import AppearanceTerm, LandmarkTerm, Matcher, MatchRule, SurfaceTerm

_TANGENTIAL_WEIGHT = 0.05  # small, since closest points say little along the surface
_NORMAL_LENGTH_MM = 15.0  # two lips' normals then lie further apart than an open mouth's lips
# A landmark's weight in mm^2 of skin, at the supplest and at the stiffest prior. Landmarks lead at
# first, and then yield, as a click is 2 mm off.
_LANDMARK_STIFFNESSES, _LANDMARK_WEIGHTS = np.log([30.0, 6000.0]), np.log([40.0, 1500.0])
_FEWEST_COLOURS = 500  # samples: fewer are further apart than the features


def surface(problem: Problem, estimate: Estimate, level: Level) -> Iterator[Term]:
    yield surface_term(problem, estimate, level, problem.weights)


def surface_term(
    problem: Problem,
    estimate: Estimate,
    level: Level,
    weights: Floats,
    tangential_weight: float = _TANGENTIAL_WEIGHT,
) -> Term:
    matcher = problem.cached(
        surface_term,
        lambda: Matcher(problem.anatomy, problem.target, estimate.vertices, _NORMAL_LENGTH_MM),
    )
    return SurfaceTerm(matcher, MatchRule(level.reach, tangential_weight, level.stride), weights)


def landmarks(problem: Problem, _estimate: Estimate, level: Level) -> Iterator[Term]:
    """The user's landmarks, if there are any."""
    if problem.constraints is not None:
        weight = np.interp(np.log(level.stiffness), _LANDMARK_STIFFNESSES, _LANDMARK_WEIGHTS)
        yield LandmarkTerm(problem.constraints, float(np.exp(weight)))


def appearance(problem: Problem, _estimate: Estimate, _level: Level) -> Iterator[Term]:
    """The colour term, or no term unless both the model and the scan have colours."""
    model, colouring = problem.model, problem.model.colouring
    if problem.colours is None or colouring is None:
        return
    points, colours = problem.colours.all_over
    if len(points) >= _FEWEST_COLOURS:
        yield problem.cached(
            AppearanceTerm,
            lambda: AppearanceTerm(model, colouring, points, colours, problem.weights),
        )
