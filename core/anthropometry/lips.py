"""Changes of shape that leave the lips smooth.

Lips are a few millimetres thick, so a ripple of half a millimetre crumples them. A change is fair
if it is a warp of space that bends gently from one corner of the mouth to the other. Such a warp
makes either lip fuller or thinner, and keeps the two in touch.
"""

import numpy as np

from ..geometry import Floats, Ints, smoothstep
from ..model import MorphableModel, derived
from ..runtime import gram, product

_DEGREE = 3  # across the mouth: a lip may arch and lean, but has no room for a wave
# In half widths of the mouth, about 24 mm: the ellipse that holds the lips and their corners, and
# how far behind their line they touch.
_HALF_WIDTH, _HALF_HEIGHT, _DEPTH = 1.15, 0.45, 0.35
_SWELLING_ENDS = (1.3, 0.7)  # half widths from the middle: it is gone, and it is whole
_FADED = 1.6  # times that far out, any change is fair, so the folds beside the mouth are kept


def with_fair_lips(model: MorphableModel, offsets: Floats) -> Floats:
    """The (V, 3, ...) offsets from the mean, with the nearest fair change on the lips."""
    lips, shares, warps, to_amounts = _fair_warps(model)
    moves, faired = offsets[lips].reshape(len(lips), offsets[0].size), offsets.copy()
    ripples = shares[:, None] * (moves - product(warps, product(to_amounts, moves)))
    faired[lips] -= ripples.reshape(len(lips), *offsets.shape[1:])
    return faired


@derived
def _fair_warps(model: MorphableModel) -> tuple[Ints, Floats, Floats, Floats]:
    """The lips' vertices, their weights, the (N, W) warps, and the (W, N) least-squares fit."""
    at = model.locate_landmarks(model.mean)
    if not {"sto", "ch_l", "ch_r"} <= at.keys():
        return np.empty(0, np.int64), np.empty(0), np.empty((0, 1)), np.empty((1, 0))
    half_width = abs(at["ch_l"][0] - at["ch_r"][0]) / 2
    places = (model.mean - at["sto"]) / half_width
    corners = ((at["ch_l"] + at["ch_r"]) / 2 - at["sto"]) / half_width
    across, behind, above = (places - places[:, :1] ** 2 * corners * [0.0, 1.0, 1.0]).T
    out = np.maximum(np.hypot(across / _HALF_WIDTH, above / _HALF_HEIGHT), behind / _DEPTH)
    lips = np.flatnonzero((out < _FADED) & ~model.loose)
    shares = smoothstep(out[lips], _FADED, 1.0)
    across, behind, above = across[lips, None], behind[lips, None], above[lips, None]
    together = np.hstack([np.ones_like(above), behind, above, above**2])
    # Each lip also swells on its own. Past the corners, that would draw a crease on the cheek.
    swelling = np.abs(above) * smoothstep(np.abs(across), *_SWELLING_ENDS)
    profiles = np.hstack([together, swelling, swelling * above])
    warps = np.hstack([across**power * profiles for power in range(_DEGREE + 1)])
    inverse = np.linalg.pinv(gram(np.sqrt(shares)[:, None] * warps), hermitian=True)
    return lips, shares, warps, product(inverse, shares * warps.T)
