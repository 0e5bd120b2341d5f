"""The rims of a model's lids."""

import numpy as np

from ..geometry import Floats, Ints, best_sphere, lengths, on_border, point_tree
from ..model import MorphableModel, derived

_REACH_MM = 12.0  # from the rim: about the height of the upper lid
# Of the eyeball's radius, or 1.1 mm: kept between it and the lid's outside. A cornea fits in that.
LID_CLEARANCE = 0.09
_RADIUS_PER_WIDTH = 0.47  # of the opening between the lids


def is_blink(name: str) -> bool:
    return name.startswith("eyeBlink")


def ball_sphere(model: MorphableModel, shape: Floats, ball: Ints) -> tuple[Floats, float]:
    """The centre and radius of an eyeball's white.

    A modelled cornea or iris is ignored, and half a ball is enough.
    """
    pieces = model.pieces[ball]
    white = ball[
        pieces == pieces[np.abs(model.mean[ball, 0] - model.mean[ball, 0].mean()).argmax()]
    ]
    return best_sphere(shape[white])


def eye_sphere(model: MorphableModel, shape: Floats, ball: Ints, rim: Ints) -> tuple[Floats, float]:
    """The centre and radius of an eye's ball, or for an eye with no ball, of the one that its lids'
    rims imply."""
    if len(ball):
        return ball_sphere(model, shape, ball)
    radius = float(np.ptp(shape[rim, 0])) * _RADIUS_PER_WIDTH
    (x, _, z), front = (shape[rim].min(axis=0) + shape[rim].max(axis=0)) / 2, shape[rim, 1].min()
    return np.array([x, front + radius * (1.0 + LID_CLEARANCE), z]), radius


@derived
def lid_rims(model: MorphableModel) -> list[tuple[Ints, Ints, Ints, Ints]]:
    """The vertices of each eye: its ball, which may be empty, both rims from corner to corner, and
    those around the rims."""
    mean, lids = model.mean, list[tuple[Ints, Ints, Ints, Ints]]()
    twins, at = model.welding.twins, model.locate_landmarks(mean)
    border = on_border(twins[model.skin_triangles], len(mean))
    for side in "lr":
        ball = model.parts.get(f"eye_{side}", np.empty(0, np.int64))
        if len(ball):
            centre, radius = ball_sphere(model, mean, ball)
            reach = 1.8 * radius
        elif {f"en_{side}", f"ex_{side}"} <= set(at):
            inner, outer = at[f"en_{side}"], at[f"ex_{side}"]
            centre, reach = (inner + outer) / 2, 0.7 * float(lengths(outer - inner))
        else:
            continue
        rim = np.flatnonzero(border & (lengths(mean - centre) < reach))
        if len(rim) < 8:
            continue
        offsets = mean[rim] - mean[rim].mean(axis=0)
        rim = rim[np.argsort(np.arctan2(3.0 * offsets[:, 2], offsets[:, 0]))]
        rim = np.roll(rim, -mean[rim, 0].argmin())
        corner = int(mean[rim, 0].argmax())
        lower, upper = rim[: corner + 1], np.append(rim[corner:], rim[0])[::-1]
        near = point_tree(mean[upper]).query(mean, distance_upper_bound=_REACH_MM)[0] < _REACH_MM
        lids.append(
            (ball, upper, lower, np.flatnonzero(near & ~model.loose & ~np.isin(twins, rim)))
        )
    return lids
