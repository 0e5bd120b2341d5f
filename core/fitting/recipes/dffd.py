"""Fitting a surface by moving its controls (Ilic and Fua, section 3)."""

from collections.abc import Generator, Iterator
from dataclasses import replace

import numpy as np
from scipy import sparse

from ...dffd import FIT_COUNT, binding_steps, control_stiffness, model_controls
from ...estimation import Estimate, FreeFormSpace, Level, Reading, Recipe, Stage, Term
from ...geometry import Floats, Mesh, Surface, on_border
from ...model import MorphableModel
from ...runtime import shown_as
from ..problem import Problem
from ..terms import AttractorTerm, LandmarkTerm
from .icp import icp_recipe

_MEMBRANE_WEIGHT = 0.04  # at a stiffness of 1, beside data that weigh 1 in all
_LANDMARK_WEIGHT = 4e-4  # they have guided ICP already, and now only nudge
_LEVELS = [Level(reach=6.0)] * 6  # ICP has left the head within that many mm
_MOST_ATTRACTORS = 14_000  # about fifty for each control


def dffd_recipe(model: MorphableModel) -> Recipe[Problem, Estimate]:
    """The model's fit is the paper's generic head."""
    return [
        *icp_recipe(model),
        Reading("Binding the controls", _bind),
        Stage("Moving the controls", _bound_space, (attractors, _landmarks), _LEVELS),
    ]


def free_form_space(
    model: MorphableModel, rest: Floats, controls: Mesh, weights: sparse.csr_array, stiffness: float
) -> FreeFormSpace:
    membrane = stiffness * _MEMBRANE_WEIGHT / len(controls.vertices) * control_stiffness(controls)
    return FreeFormSpace(rest, weights, membrane, model.creases)


def attractors(problem: Problem, estimate: Estimate, level: Level) -> Iterator[Term]:
    """The scan's points, attached anew at each step."""
    triangles, importance = problem.anatomy.triangles, problem.anatomy.focus * problem.weights
    target, border = problem.cached(
        AttractorTerm,
        lambda: (problem.target.thinned(_MOST_ATTRACTORS), on_border(triangles, len(importance))),
    )
    surface, reach = Surface(estimate.vertices, triangles), estimate.pose.scale * level.reach
    yield AttractorTerm.attach(surface, border, target, reach, importance)


def _bind(problem: Problem, start: Estimate) -> Generator[None, None, tuple[Problem, Estimate]]:
    model, (barycentric, faces) = problem.model, model_controls(problem.model, FIT_COUNT, True)
    controls = Mesh(barycentric @ start.shape, faces)
    weights = yield from shown_as(binding_steps(controls.vertices, start.shape), None)
    weights, stiffness = _rigid_eyeballs(model) @ weights, problem.options.stiffness
    free_form = free_form_space(model, start.shape, controls, weights, stiffness)
    return replace(problem, free_form=free_form), start


def _bound_space(problem: Problem, _estimate: Estimate) -> FreeFormSpace | None:
    return problem.free_form


def _landmarks(problem: Problem, _estimate: Estimate, _level: Level) -> Iterator[Term]:
    if problem.constraints is not None:
        yield LandmarkTerm(problem.constraints, _LANDMARK_WEIGHT, robust=False)


def _rigid_eyeballs(model: MorphableModel) -> sparse.csr_array:
    """(V, V) gives every vertex of an eyeball the mean of its values, and leaves the others."""
    pieces = np.arange(len(model.mean))
    for ball in model.eyeballs:
        pieces[ball] = ball[0]
    members = sparse.csr_array((np.ones(len(pieces)), (np.arange(len(pieces)), pieces)))
    return sparse.csr_array(members @ (members / np.bincount(pieces)[pieces, None]).T)
