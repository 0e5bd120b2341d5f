"""Blinks, from how far the detector's lids close.

The detector leaves a slit between lids that are shut, and a wider one behind glasses. An eye may
also be narrower than the model's. So a blink is measured as a share of the eye's own opening.
"""

import numpy as np
from scipy import ndimage

from ...detection import LID_RIMS, Face
from ...geometry import Floats, lengths, smoothstep

BLINKS = {"eyeBlinkLeft": "l", "eyeBlinkRight": "r"}
_LONGEST_SECONDS = 0.6  # lids that stay down longer are no blink, but a look or shut eyes
# Shares of the opening that are lost, at which the weight leaves 0 and reaches 1. A quick dip is a
# blink even if it is shallow. Lids that stay half down are looking down, or smiling.
_QUICK_DIPS, _HELD_DIPS = (0.14, 0.6), (0.55, 0.8)
_BOTH_EYES = 0.3  # dips that differ by less than this are one blink, and both take their mean
_OPEN_QUANTILE = 0.9  # of the frames: the eye is as open as it is at rest
_LEAST_OPENING = 0.18  # of its width: an eye that never opens further is shut throughout


def openings(face: Face) -> Floats:
    """(2,) the height of the left and the right eye, as a share of its width."""
    rims = face.points[np.array([LID_RIMS[side] for side in BLINKS.values()])]
    heights = lengths((rims[:, 0, 3:6] - rims[:, 1, 3:6])[..., :2]).mean(axis=1)
    return heights / lengths(rims[:, 0, 0] - rims[:, 0, -1])


def blink_weights(times: Floats, opened: Floats) -> Floats:
    """(N, 2) weights, from the eyes' (N, 2) `openings` at rising times."""
    interval = float(np.median(np.diff(times))) if len(times) > 1 else 1.0
    window = 2 * int(_LONGEST_SECONDS / max(interval, 1e-3) / 2) + 1
    around = ndimage.grey_closing(opened, (window, 1), mode="nearest")
    rest = np.quantile(opened, _OPEN_QUANTILE, axis=0).clip(_LEAST_OPENING)
    # Eyes that are nearly shut have little to lose, and their noise is no blink.
    dips = (around - opened) / np.maximum(around, 0.6 * rest)
    is_one = np.ptp(dips, axis=1, keepdims=True) < _BOTH_EYES
    dips = np.where(is_one, dips.mean(axis=1, keepdims=True), dips)
    quick = np.interp(dips, _QUICK_DIPS, (0.0, 1.0))
    return np.maximum(quick, smoothstep(1.0 - opened / rest, *_HELD_DIPS))
