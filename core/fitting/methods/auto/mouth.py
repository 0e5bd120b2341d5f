"""Settling the person and the expression together, while both priors still hold.

A fit never opens a closed mouth by itself, so an open one is a hypothesis of its own. Only what a
face at rest cannot look like is tried: raised brows count as the person's own.
"""

from collections.abc import Generator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from ....geometry import Floats
from ...anatomy import MUZZLE, zone_weights
from ...estimate import Estimate
from ...priors import shape_space
from ...terms import Matcher
from ..icp import ANNEALING_STEPS, NORMAL_LENGTH_MM, icp_steps
from ..problem import Problem
from .lips import FIRM, SOFT, Lips

_CLOSED = (
    "jawLeft",
    "jawRight",
    "mouthSmile",
    "mouthPucker",
    "mouthDimple",
    "mouthStretch",
    "mouthPress",
    "mouthFrown",
    "mouthLeft",
    "mouthRight",
    "mouthShrug",
    "cheekSquint",
)
_PARTING = ("jawOpen", "mouthFunnel", "mouthUpperUp", "mouthLowerDown")
# The open mouth starts with its jaw dropped by so much for a gap of so many mm: a little too far,
# since a fit closes a mouth more readily than it opens one. Unseen lips get the last gap.
_JAW_FOR_GAP, _UNSEEN_GAP_MM = ((0.0, 28.0), (0.2, 1.0)), 10.0
_WIDE_MM = 8.0  # a wider gap shows its own corners, better than the line's ends do
# Of ICP's annealing. The refinement does the settling, so every other one is enough.
_STEPS, _OPEN_STEPS = (5, 6, 7, 9, ANNEALING_STEPS), (3, 5, 6, 7, 8, 9, ANNEALING_STEPS)
# The odds against an open mouth must be under these. A gap speaks for one: open mouths reach 1.0,
# and holes over closed ones 1.8. With no gap to go by, more freedom always gains a little.
_ODDS_WITH_GAP, _ODDS_UNSEEN = 1.25, 0.85
# A closed mouth has an expression if the person would be this much odder without it, and by this
# share, since a face that the model suits badly gains from any freedom. Most at rest gain 0.1.
_LEAST_EVIDENCE, _ODDER = 45.0, 0.25
_FAINTEST = 0.05  # a weight below this moves the lips by less than a scan shows


@dataclass(frozen=True)
class Hypothesis:
    problem: Problem  # with the curves that hold under it
    estimate: Estimate
    sealed: bool  # whether the lips are closed
    is_wide: bool = False  # whether they are so far apart that the line says nothing of the corners


def mouth_steps(
    problem: Problem, rough: Estimate, lips: Lips, blinks: tuple[str, ...]
) -> Generator[Estimate, None, Hypothesis]:
    """The `blinks` are held shut."""
    closing, parting = _named(problem, _CLOSED), _named(problem, _PARTING)
    if lips.teeth is not None and parting:
        bared = Hypothesis(
            problem.following(*lips.corners(FIRM), *lips.margins), rough, sealed=False
        )
        return (yield from _settled(bared, closing + parting, blinks, _STEPS, led=True))
    closed = Hypothesis(problem.following(*lips.corners(FIRM), *lips.line), rough, sealed=True)
    closed = yield from _settled(closed, closing, blinks, _STEPS, led=bool(lips.line))
    where = problem.attention * zone_weights(problem.model, MUZZLE)
    if lips.gap != 0.0 and parting and where.any():
        opened = yield from _settled(_opened(problem, lips), closing + parting, blinks, _OPEN_STEPS)
        odds = _odds_against(problem, opened.estimate, closed.estimate, where)
        if 0.0 < odds < (_ODDS_UNSEEN if lips.gap is None else _ODDS_WITH_GAP):
            return opened
    at_rest = closed
    if set(closed.estimate.expression) - set(blinks):
        at_rest = yield from _settled(closed, (), blinks, _STEPS[-2:])
        if _is_clearly_likelier(closed.estimate, at_rest.estimate):
            return closed
    return replace(at_rest, problem=problem.following(*lips.corners(SOFT), *lips.line))


def _opened(problem: Problem, lips: Lips) -> Hypothesis:
    gap = _UNSEEN_GAP_MM if lips.gap is None else lips.gap
    dropped = {"jawOpen": float(np.interp(gap, *_JAW_FOR_GAP))}
    corners = lips.corners(FIRM) if gap < _WIDE_MM else ()
    start = replace(Estimate.mean_of(problem.model), expression=dropped)
    return Hypothesis(
        problem.following(*corners, *lips.margins), start, sealed=False, is_wide=gap >= _WIDE_MM
    )


def _settled(
    start: Hypothesis,
    names: tuple[str, ...],
    blinks: tuple[str, ...],
    steps: Sequence[int],
    *,
    led: bool = False,
) -> Generator[Estimate, None, Hypothesis]:
    """With those expressions free. If `led`, the curves alone place the lips first, as they may lie
    in another fold."""
    problem, estimate = start.problem, start.estimate
    space = shape_space(problem.model, (*names, *blinks), sealed=start.sealed)
    estimate = space.estimate({**estimate.expression, **dict.fromkeys(blinks, 1.0)}, estimate)
    if led:
        blind = problem.ignoring(zone_weights(problem.model, MUZZLE))
        (estimate,) = icp_steps(blind, space, steps[:1], estimate, blinks)
        yield estimate
    for last in icp_steps(problem, space, steps[led:], estimate, blinks):
        yield last
    found = space.leaving(last)
    expression = {name: w for name, w in found.expression.items() if w > _FAINTEST}
    return replace(start, estimate=replace(found, expression=expression))


def _named(problem: Problem, starts: tuple[str, ...]) -> tuple[str, ...]:
    names = problem.model.expressions if problem.options.expression else ()
    return tuple(name for name in names if name.startswith(starts))


def _odds_against(problem: Problem, opened: Estimate, closed: Estimate, where: Floats) -> float:
    """How many times as badly the open mouth matches, times how much odder a person it needs."""
    matcher = Matcher(problem.anatomy, problem.target, closed.vertices, NORMAL_LENGTH_MM)
    before, after = (
        matcher.misfit(fit.vertices, where) * _oddness(fit) for fit in (closed, opened)
    )
    return after / max(before, 1e-9)


def _is_clearly_likelier(posed: Estimate, at_rest: Estimate) -> bool:
    """Both lie on the scan, so they differ in how odd a person each needs."""
    return _oddness(at_rest) - _oddness(posed) > max(_LEAST_EVIDENCE, _ODDER * _oddness(posed))


def _oddness(estimate: Estimate) -> float:
    """Twice the negative log prior of the person."""
    return float(np.square(estimate.coefficients).sum())
