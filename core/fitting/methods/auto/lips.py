"""The lips' line on the scan, as terms for the head's own lips."""

from dataclasses import dataclass, replace
from functools import lru_cache

import numpy as np
from scipy import sparse

from ....geometry import Floats, Ints, on_border
from ....model import MorphableModel, landmark_matrix
from ...anatomy import LIP_LINE, zone_weights
from ...curves import LipLine, PaintedFace, trace_lip_line
from ...estimate import Estimate
from ...target import Target
from ...terms import CurveTerm, PointTerm, Term
from ..problem import Problem

_CORNERS = ["ch_r", "ch_l"]
_OF_THE_LIPS, _ELSEWHERE_MM = [*_CORNERS, "sto", "ls", "li"], 7.0  # half way to the chin's fold
# In mm^2 of skin, at a corner that is known to 1 mm. The surface alone lets the lips slide along
# their line, so it takes the first to draw out a smile. At rest the population knows the corners
# about as well as the scan shows them.
FIRM, SOFT = 3000.0, 200.0
_LINE_WEIGHT = 1200.0  # all along it
# The teeth stay this far behind the lips' margins, so as not to cut them, and move no further.
_TEETH_BEHIND_MM, _MOST_ADVANCE_MM = 1.0, 7.0
_SAME_LINE_MM = 2.0  # a valley further from the line that the colours show is another fold
_DROOPING = 6  # of the line's points, 1 mm apart, at each end: its floor sinks below a corner


@dataclass(frozen=True)
class Lips:
    ends: tuple[PointTerm, ...] = ()  # the corners, at a weight of 1
    line: tuple[Term, ...] = ()  # which holds both lips, if they are closed
    margins: tuple[Term, ...] = ()  # each lip's own, if they may be parted
    gap: float | None = None  # mm between those. None if the scan shows no lips.
    teeth: Floats | None = None  # (3,) their place at the middle of the mouth

    def corners(self, weight: float) -> tuple[Term, ...]:
        return tuple(replace(term, weights=weight * term.weights) for term in self.ends)


def find_lips(
    problem: Problem, estimate: Estimate, front: Target, painted: PaintedFace | None = None
) -> Lips:
    """`front` is the scan's face, in the estimate's frame."""
    model, place = problem.model, estimate.pose.apply
    if not {*_CORNERS, "sn", "sto"} <= set(model.landmarks):
        return Lips()
    line = trace_lip_line(front, model.locate_landmarks(estimate.shape)["sn"])
    line = line if painted is None else _with_colour(line, painted.lips)
    if line is None or _is_overruled(problem, estimate, line):
        return Lips()
    corners, stomion = landmark_matrix(model, _CORNERS), landmark_matrix(model, ["sto"])
    trust = (corners @ problem.attention) / line.corner_deviations**2
    trust *= ~np.isin(_CORNERS, problem.constraints.names if problem.constraints else [])
    weight = _LINE_WEIGHT * float((stomion @ problem.attention)[0])
    vertices, rims = sparse.eye_array(len(model.mean), format="csr"), _lip_rims(model)
    closed = sparse.vstack([vertices[rims], stomion], format="csr")
    margins, gap, teeth = list[Term](), 0.0, None
    if line.margins is not None and "jawOpen" in model.expressions and len(rims):
        falls = model.expressions["jawOpen"][rims, 2]
        lips = (rims[falls > falls.mean()], rims[falls < falls.mean()])
        gap = float(np.subtract(*line.margins)[:, 2].max())
        if line.has_teeth:
            teeth = place(np.mean(line.margins, axis=0))[len(line.margins[0]) // 2]
        margins += [
            CurveTerm(vertices[lip], place(margin), weight / 2)
            for lip, margin in zip(lips, line.margins, strict=True)
        ]
    return Lips(
        (PointTerm(corners, place(line.corners), trust),),
        (CurveTerm(closed, place(line.points[_DROOPING:-_DROOPING]), weight),),
        tuple(margins),
        gap,
        teeth,
    )


def _with_colour(shaped: LipLine | None, painted: LipLine) -> LipLine:
    """Colour tells teeth from a moustache, and the lips from a fold. Their valley is finer."""
    if shaped is None or shaped.margins is not None or painted.margins is not None:
        return painted
    x, _, z = shaped.points.T
    rises = z - np.interp(x, painted.points[:, 0], painted.points[:, 2])
    is_same = np.abs(np.median(rises)) < _SAME_LINE_MM
    return shaped if is_same else painted


def _is_overruled(problem: Problem, estimate: Estimate, line: LipLine) -> bool:
    """Whether the user's landmarks put the mouth somewhere else."""
    if problem.constraints is None:
        return False
    picked = problem.constraints.moved(estimate.pose.inverse())
    own, mean = np.flatnonzero(np.isin(picked.names, _OF_THE_LIPS)), problem.model.mean
    usual = (picked.barycentric @ mean)[own, 2] - problem.model.locate_landmarks(mean)["sto"][2]
    x, _, z = picked.points[own].T
    rises = z - usual - np.interp(x, line.points[:, 0], line.points[:, 2])
    return bool(len(rises) and np.abs(np.median(rises)) > _ELSEWHERE_MM)


def with_teeth_seated(model: MorphableModel, estimate: Estimate, lips: Lips) -> Estimate:
    """Teeth that the scan shows come forward to meet it. A grin presses the lips thin against
    them, which the model's expressions do not."""
    inside = np.zeros(len(model.mean), bool)
    for name, part in model.parts.items():
        inside[part] |= name.startswith(("teeth", "gum", "tongue"))
    if lips.teeth is None or not inside.any():
        return estimate
    seen = estimate.pose.inverse().apply(lips.teeth[None])[0, 1]
    advance = np.clip(
        estimate.shape[inside, 1].min() - seen - _TEETH_BEHIND_MM, 0.0, _MOST_ADVANCE_MM
    )
    return replace(estimate, shape=estimate.shape - np.outer(inside, [0.0, advance, 0.0]))


@lru_cache(maxsize=2)
def _lip_rims(model: MorphableModel) -> Ints:
    """Where the outer skin of each lip ends. A mesh with no opening has none."""
    is_rim = on_border(model.skin_triangles, len(model.mean))
    return np.flatnonzero(is_rim & (zone_weights(model, LIP_LINE) > 0.5))
