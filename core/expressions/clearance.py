"""Keeping eyeballs behind lids and teeth behind lips. Shapes are in the model's frame, in mm."""

from collections.abc import Sequence

import numpy as np

from ..geometry import Bools, Floats, lengths
from ..model import MorphableModel, outer_skin
from .eyeballs import deepened, eyes_of, lid_lifts, relined, usual_spheres, with_eyeballs
from .teeth import lip_lifts, mouth_of

_NEGLIGIBLE_MM = 0.05  # well inside the clearances
_SPREADING_RINGS = 4  # over which a lift fades, so that it leaves no bump
_MOST_ROUNDS = 4  # of lifting and unfolding, each of which can undo a little of the other
CREASE_DEGREES = 116.0  # just short of the 120 that count as a crease
_MOST_RETREAT_MM = 6.0  # of the teeth from thin lips. Past that the lips give way.


def seated(model: MorphableModel, posed: Floats, rest: Floats) -> Floats:
    """The shape `posed`, with eyeballs and teeth placed to suit both it and the same head at
    `rest`."""
    shapes = (posed, (posed + rest) / 2, rest)  # half way through a blink, a lid cuts the corner
    spheres = [
        (deepened(eye, centre, radius, shapes), radius)
        for eye, (centre, radius) in zip(eyes_of(model), usual_spheres(model, rest), strict=True)
    ]
    posed = with_eyeballs(model, posed, spheres)
    if mouth := mouth_of(model):
        posed[mouth.inside, 1] += min(lip_lifts(mouth, posed)[0].max(), _MOST_RETREAT_MM)
    return cleared(model, posed)


def intrusion(model: MorphableModel, shape: Floats) -> float:
    """How far, at most, the eyeballs and the teeth reach into their clearance from the skin."""
    depths = [lid_lifts(eye, *eye.sphere(shape), shape)[0] for eye in eyes_of(model)]
    depths += [lip_lifts(mouth, shape)[0]] if (mouth := mouth_of(model)) else []
    return float(np.concatenate([[0.0], *depths]).max())


def cleared(model: MorphableModel, shape: Floats) -> Floats:
    """The shape with its lids and lips lifted off the eyeballs and teeth, which stay where they
    are."""
    for _ in range(_MOST_ROUNDS):
        lifts = _lifts(model, shape, shape, np.ones(len(shape), bool))
        shape = model.creases.repair_folds(model.mean, relined(model, shape + lifts))
        if not lifts.any():
            break
    return shape


def cleared_key(
    model: MorphableModel, rest: Floats, offsets: Floats, others: Sequence[tuple[Floats, float]]
) -> Floats:
    """A key's offsets, corrected so that nothing folds or shows through in any of the poses.

    Each pose is the offsets of the keys that are on already, and this one's weight.
    """
    is_moved = lengths(offsets) > _NEGLIGIBLE_MM
    lining = relined(model, rest) - rest
    for _ in range(_MOST_ROUNDS):
        before = offsets
        for given, weight in others:
            posed = rest + given + weight * offsets
            offsets = offsets + _lifts(model, rest, posed, is_moved) / weight
        offsets = relined(model, rest + offsets) - lining - rest
        starts = [rest + given for given, weight in others if weight == 1.0]
        offsets = model.creases.repaired_offsets(starts, offsets, CREASE_DEGREES)
        if lengths(offsets - before)[outer_skin(model)].max() < _NEGLIGIBLE_MM:
            break
    return offsets


def _lifts(model: MorphableModel, rest: Floats, posed: Floats, is_moved: Bools) -> Floats:
    """The (V, 3) offsets that lift the lids and lips clear, for those features that have a moved
    vertex."""
    needs = []
    for eye in eyes_of(model):
        # A lid may lie too close at rest. If every key lifted it, a mixture would add those up.
        heights, directions = lid_lifts(eye, *eye.sphere(rest), posed)
        needs.append((eye.lids, heights * is_moved[eye.lids], directions))
    if (mouth := mouth_of(model)) and (is_moved[mouth.lips].any() or is_moved[mouth.inside].any()):
        needs.append((mouth.lips, *lip_lifts(mouth, posed)))
    lifts = np.zeros_like(posed)
    for vertices, heights, directions in needs:
        if heights.max(initial=0.0) > _NEGLIGIBLE_MM:
            around = model.neighbour_mean[vertices][:, vertices]
            for _ in range(_SPREADING_RINGS):
                heights = np.maximum(heights, around @ heights)
            lifts[vertices] += heights[:, None] * directions
    return lifts
