"""Eyeballs and teeth follow the skin that a correction has moved, and stay behind it."""

from dataclasses import replace
from typing import TypeVar

import numpy as np

from ...estimation import Estimate
from ...expressions import cleared, deepened, eyes_of, lip_lifts, mouth_of, usual_spheres
from ...geometry import Floats, Ints, lengths
from ..anatomy import LIPS, anatomy_of, zone_weights
from .problem import Correction

_UNMOVED_MM = 0.02  # lids or lips that move less leave what is behind them alone
_BALL_MARGIN = 1.04  # times its radius: a fit lifts the lids this far, but a pinned lid must stay
_MOST_RETREAT_MM = 6.0  # of the teeth from the lips. Past that the lips give way.

AnyCorrection = TypeVar("AnyCorrection", bound=Correction)


def seat_interior(problem: AnyCorrection, estimate: Estimate) -> tuple[AnyCorrection, Estimate]:
    """Each part moves rigidly from where it was, so an artist's own placing of it is kept."""
    # Repairing a fold may have spread to what is held.
    shape = np.where(problem.held[:, None], problem.start, problem.unfolded(estimate.shape))
    is_reached = ~problem.held
    for part, around, shift in (*_eye_shifts(problem, shape), *_mouth_shifts(problem, shape)):
        is_own = np.isin(np.arange(len(shape)), part)
        pins = problem.pins.part(problem.pins.on(is_own))
        if pins.labels:
            shift = (pins.goals - pins.barycentric @ problem.before).mean(axis=0)
        if (own := part[problem.frozen[part]]).size:
            shift = (problem.start - problem.before)[own].mean(axis=0)
        shape[part], is_reached[part] = problem.before[part] + shift, False
        is_reached[around] |= shift.any()
    shape = np.where(is_reached[:, None], cleared(problem.model, shape), shape)
    return problem, replace(estimate, shape=problem.unfolded(shape))


def _eye_shifts(problem: Correction, shape: Floats) -> list[tuple[Ints, Ints, Floats]]:
    """Each eyeball, the skin that it can touch, and how far it moves."""
    model, before, shifts = problem.model, problem.before, []
    rest = shape - problem.expression
    was, now = usual_spheres(model, before - problem.expression), usual_spheres(model, rest)
    for eye, (old, _), (new, _) in zip(eyes_of(model), was, now, strict=True):
        centre, radius = eye.sphere(before)
        shift = np.zeros(3)
        if lengths(shape - before)[eye.lids].max() > _UNMOVED_MM:
            shift = deepened(eye, centre + new - old, _BALL_MARGIN * radius, [shape]) - centre
        shifts.append((eye.ball, np.append(eye.lids, eye.lining), shift))
    return shifts


def _mouth_shifts(problem: Correction, shape: Floats) -> list[tuple[Ints, Ints, Floats]]:
    """The same for each jaw. Both go with the mouth as a whole, and back if the lips need it."""
    model, before = problem.model, problem.before
    if (mouth := mouth_of(model)) is None:
        return []
    shift, moves = np.zeros(3), shape - before
    if lengths(moves[mouth.lips]).max(initial=0.0) > _UNMOVED_MM:
        weights = anatomy_of(model).areas * zone_weights(model, LIPS)
        shift = weights @ moves / max(weights.sum(), 1e-9)
        trial = shape.copy()
        trial[mouth.inside] = before[mouth.inside] + shift
        shift[1] += min(lip_lifts(mouth, trial)[0].max(), _MOST_RETREAT_MM)
    uppers = [part for name, part in model.parts.items() if name.endswith("_upper")]
    is_upper = np.isin(mouth.inside, np.concatenate([[], *uppers]))
    return [(mouth.inside[own], mouth.lips, shift) for own in (is_upper, ~is_upper)]
