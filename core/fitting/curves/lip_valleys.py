"""The valleys around a mouth, and the best path along one."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy import ndimage

from ...geometry import Floats, Ints
from .picture import PIXEL_MM, FrontPicture

FLANK_MM = 4.0  # a valley is compared with what lies this far around it: the two lips
_CREST_WEIGHT = 0.8  # of the lesser lip beside it: the fold of the chin has a lip on one side only
_CLEAR_BEND = 0.12  # radians per mm: a valley counts no more for being sharper than this
_PIT_BLUR_MM = 1.0  # about a corner's own size
_HIGHEST_MM = 6.0  # below the nose: the valley under the nostrils lies above this
_GAP_MM = 24.0  # this near the middle, a hole may be the gap between parted lips
_SPARSE = 1.4  # times the usual spacing: a far cheek that is seen so thinly shows no corner
# A path gains up to 1 for each mm of valley. It pays this for each mm, and by its squared slope.
LENGTH_COST, _SLOPE_COST = 0.25, 0.32
STEP = 2  # pixels from one of its points to the next, which is 1 mm
_RISES = np.arange(-2, 3)  # in pixels, at each: a grin's corners rise at 45 degrees


class Valleys:
    """What each pixel of the picture says for the line of the lips."""

    def __init__(self, picture: FrontPicture, subnasale: Floats) -> None:
        bend, flank = picture.bend_upwards, round(FLANK_MM / PIXEL_MM)
        self.bends = bend - ndimage.gaussian_filter1d(bend, flank, axis=1)
        self.pits = ndimage.gaussian_filter(picture.bend_across, _PIT_BLUR_MM / PIXEL_MM)
        # Parted lips leave a hole on both sides of the middle, and a view from the side on one.
        is_near = np.abs(picture.xs - subnasale[0]) < _GAP_MM
        self.is_gap = ~picture.is_seen & ~picture.is_seen[::-1] & is_near[:, None]
        usual = np.median(picture.spacing[picture.is_seen]) if picture.is_seen.any() else 0.0
        is_sharp = picture.is_seen & (picture.spacing < _SPARSE * usual)
        self.is_clear = ndimage.minimum_filter1d(is_sharp, 2 * flank + 1, axis=1)
        crests = -ndimage.gaussian_filter1d(bend, flank / 3, axis=1)
        above, below = (np.roll(crests, shift, axis=1) for shift in (-flank, flank))
        between_lips = self.bends + _CREST_WEIGHT * np.minimum(above, below)
        self.gains = gains_of(np.where(self.is_gap, _CLEAR_BEND, between_lips))
        self.is_below_nose = picture.zs < subnasale[2] - _HIGHEST_MM
        self.gains[:, ~self.is_below_nose] = -1.0


def gains_of(bends: Floats) -> Floats:
    return np.tanh(bends / _CLEAR_BEND) - LENGTH_COST


def best_onward(gains: Floats) -> tuple[Floats, Ints]:
    """By dynamic programming: what the best path from each row of the first column gains before it
    chooses to end, and the rise that it takes at every pixel."""
    total, rises = gains[-1], np.zeros(gains.shape, np.int64)
    costs = _SLOPE_COST * (_RISES / STEP) ** 2
    padded = np.full(len(total) + 2 * _RISES[-1], -np.inf)
    windows = sliding_window_view(padded, len(_RISES))
    for column in range(len(gains) - 2, -1, -1):
        padded[_RISES[-1] : -_RISES[-1]] = total
        choices = windows - costs
        rises[column] = _RISES[choices.argmax(axis=1)]
        total = gains[column] + choices.max(axis=1).clip(0.0)
    return total, rises


def followed(rises: Ints, start: int) -> Ints:
    rows = [start]
    for column in rises[:-1]:
        rows.append(rows[-1] + column[rows[-1]])
    return np.array(rows)
