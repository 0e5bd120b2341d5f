"""Wrapping a mesh onto a scan: a landmark warp, then a local deformation (Zhang and Prakash, 3)."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from ...geometry import Floats, Multiquadric, best_similarity, principal_spreads
from ...model import MorphableModel, vertex_matrix
from ..estimate import Estimate
from ..priors import ElasticBody
from ..solvers import ElasticSolver
from ..terms import ClosestPointTerm, LandmarkConstraints, Term
from .icp import fit_by_icp
from .problem import Problem
from .stages import Stages, stage

# Each step's rejection distance in mm, and its stiffness. The paper weighs both energies alike from
# the start. Loosening by steps avoids local minima.
SCHEDULE = tuple(zip(np.geomspace(24.0, 3.0, 14), np.geomspace(3000.0, 2.0, 14), strict=True))
_LANDMARK_WEIGHT = 30.0  # mm^2 of skin, on top of the stiffness, which it must always overcome
_WARP_SMOOTHING_MM = 0.5  # some of a face's landmarks are too close to meet exactly with no fold
_LEAST_DEPTH = 0.05  # over the landmarks' length: flatter, they say nothing across their plane
_EYEBALL_FRONT = 0.4  # the share of a ball that places it: the warp is sound only near the lids
_ICP_SHARE = 0.6  # of the progress


def fit_by_wrap(problem: Problem) -> Stages:
    """The model only finds the landmarks that the user has not given. The mean head is wrapped."""
    found = yield from fit_by_icp(problem, _ICP_SHARE)
    model, marks = problem.model, problem.model.locate_landmarks(found.shape)
    if problem.constraints is not None:
        given = problem.constraints.moved(found.pose.inverse())
        marks |= dict(zip(given.names, given.points, strict=True))
    if len(marks) > 3:
        warped = landmark_warp(
            model.mean, LandmarkConstraints.match(model, marks), _WARP_SMOOTHING_MM
        )
        found = replace(found, shape=_with_round_eyeballs(model, warped))
    steps = wrap_steps(problem, found)
    return (yield from stage("Wrapping", steps, len(SCHEDULE), (_ICP_SHARE, 1.0)))


def landmark_warp(
    shape: Floats, constraints: LandmarkConstraints, smoothing: float = 0.0
) -> Floats:
    """Eq. 1. Fewer than four landmarks, or coplanar ones, leave the shape as it is."""
    ours = constraints.barycentric @ shape
    spreads = principal_spreads(ours)
    if len(ours) < 4 or spreads[-1] < _LEAST_DEPTH * spreads[0]:
        return shape
    return shape + Multiquadric(ours, constraints.points - ours, affine=True, smoothing=smoothing)(
        shape
    )


def wrap_steps(problem: Problem, estimate: Estimate) -> Iterator[Estimate]:
    """Eq. 3, from the warped shape."""
    model, anatomy = problem.model, problem.anatomy
    target = problem.target.facing_like(*anatomy.probe(estimate.vertices))
    body, areas = ElasticBody(model, estimate.shape), anatomy.areas * problem.attention
    vertices = vertex_matrix(model, np.arange(len(areas)))
    tracker = target.tracker(len(areas))
    for distance, stiffness in SCHEDULE:
        terms: list[Term] = [
            ClosestPointTerm(anatomy, target, vertices, areas, distance, _compatibility, tracker),
            *problem.landmark_terms(_LANDMARK_WEIGHT + stiffness, robust=False),
        ]
        stiffnesses = stiffness * problem.options.stiffness * target.stiffening / anatomy.focus
        shape = ElasticSolver(body, terms, estimate).shape(stiffnesses)
        estimate = replace(estimate, shape=model.creases.repair_folds(model.mean, shape))
        yield estimate


def _compatibility(cosines: Floats) -> Floats:
    """Eq. 5."""
    return cosines.clip(0.0)


def _with_round_eyeballs(model: MorphableModel, shape: Floats) -> Floats:
    rounded = shape.copy()
    for ball in model.eyeballs:
        front = ball[model.mean[ball, 1] <= np.quantile(model.mean[ball, 1], _EYEBALL_FRONT)]
        rounded[ball] = best_similarity(model.mean[front], shape[front]).apply(model.mean[ball])
    return rounded
