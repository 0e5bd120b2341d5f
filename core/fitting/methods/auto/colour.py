"""What a scan's colours add to its shape: the borders of the lips and lids."""

from collections.abc import Generator

import numpy as np

from ....detection import LID_RIMS, OUTER_LIPS, can_anchor, has_detector
from ....geometry import Floats, Ints, lengths, point_tree
from ...curves import PaintedFace, painted_face_steps
from ...estimate import Estimate
from ...terms import FrontPointTerm, Term
from ..problem import Problem

# In mm^2 of skin, for all of a feature's points together, at 1 mm of the detector's noise.
_LIPS_WEIGHT, _LIDS_WEIGHT = 6000.0, 600.0
_LEAST_NOISE_MM = 0.5
_YIELDING_MM = 12.0  # a point this near a user's landmark gives way to it


def looking_steps(
    problem: Problem, estimate: Estimate
) -> Generator[None, None, PaintedFace | None]:
    if problem.colours is None or not (has_detector() and can_anchor(problem.model)):
        return None
    yield
    return (
        yield from painted_face_steps(problem.model, estimate.shape, estimate.pose, problem.colours)
    )


def lip_borders(problem: Problem, estimate: Estimate, face: PaintedFace | None) -> tuple[Term, ...]:
    return () if face is None else (_term(problem, estimate, face, OUTER_LIPS, _LIPS_WEIGHT),)


def lid_borders(problem: Problem, estimate: Estimate, face: PaintedFace | None) -> tuple[Term, ...]:
    """For the model's own steps. Once the skin is free, they would draw it into the eyeballs."""
    if face is None:
        return ()
    return tuple(_term(problem, estimate, face, rims, _LIDS_WEIGHT) for rims in LID_RIMS.values())


def _term(
    problem: Problem, estimate: Estimate, face: PaintedFace, points: Ints, weight: float
) -> Term:
    own, anchors = np.unique(points), face.anchors
    barycentric, goals = anchors.barycentric[own], estimate.pose.apply(face.points[own])
    variances = lengths(anchors.factors[own, :2]) ** 2 + anchors.noise[own, :2] ** 2
    trust = (barycentric @ problem.attention) * _unpicked(problem, goals)
    trust /= variances.mean(axis=1) + _LEAST_NOISE_MM**2
    return FrontPointTerm(barycentric, goals, weight / len(own) * trust)


def _unpicked(problem: Problem, points: Floats) -> Floats:
    if problem.constraints is None:
        return np.ones(len(points))
    return 1.0 * (point_tree(problem.constraints.points).query(points)[0] > _YIELDING_MM)
