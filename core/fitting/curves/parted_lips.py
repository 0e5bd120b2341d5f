"""The margins of lips that are apart, with teeth or a hole between them."""

import numpy as np
from scipy import ndimage

from ...geometry import Bools, Floats
from .lip_valleys import FLANK_MM, LENGTH_COST, STEP, Valleys, best_onward, followed, gains_of
from .picture import FrontPicture

# Teeth show between two valleys so many mm apart, along this share of the mouth's width.
_GAPS_MM, _PARTED_SHARE = (3.5, 11.0), 0.55
_PARTED_GAIN = 0.3  # for each mm of the second valley: teeth gain 0.4 or more, and skin nothing
# They lie behind both lips and hardly bulge, unlike a lower lip above the fold of the chin.
_LEAST_RECESS_MM, _MOST_BULGE_MM = 1.0, 2.0
_RIM_MM = 1.0  # by which the picture's blur narrows a hole
_LEVEL_MM = 7.0  # this near the middle, its edges are level


def around_teeth(
    picture: FrontPicture, valleys: Valleys, line: Floats
) -> tuple[Floats, Floats] | None:
    """Bare teeth lie between two valleys."""
    middle, half = line[[0, -1], 0].mean(), _PARTED_SHARE * np.ptp(line[:, 0]) / 2
    columns = np.flatnonzero(np.abs(picture.xs - middle) < half)[::STEP]
    xs = picture.xs[columns]
    first = np.interp(xs, line[:, 0], line[:, 2])
    uppers, lowers = (side(picture.zs, first[:, None]) for side in (np.maximum, np.minimum))

    def depth(*heights: Floats) -> Floats:
        return np.mean([picture.sample(picture.depth, xs[:, None], zs) for zs in heights], axis=0)

    between = depth((uppers + lowers) / 2)
    is_possible = between - depth(uppers + FLANK_MM, lowers - FLANK_MM) > _LEAST_RECESS_MM
    is_possible &= picture.is_seen[columns] & (depth(uppers, lowers) - between < _MOST_BULGE_MM)
    is_possible &= (_GAPS_MM[0] < uppers - lowers) & (uppers - lowers < _GAPS_MM[1])
    is_possible &= valleys.is_below_nose
    gains = np.where(is_possible, gains_of(valleys.bends[columns]), -LENGTH_COST)
    totals, rises = best_onward(gains + 1.0)  # so that it never chooses to end
    if totals.max() / len(columns) - 1.0 < _PARTED_GAIN:
        return None
    rows, depths = followed(rises, int(totals.argmax())), np.interp(xs, line[:, 0], line[:, 1])
    upper, lower = (
        np.column_stack([xs, depths, zs[np.arange(len(xs)), rows]]) for zs in (uppers, lowers)
    )
    return upper, lower


def around_gap(
    picture: FrontPicture, is_gap: Bools, middle: Floats
) -> tuple[Floats, Floats] | None:
    """The top and bottom of a hole in the middle column, at the line or just past some teeth."""
    holes = ndimage.label(is_gap)[0]
    distances = np.where(is_gap, np.abs(picture.zs - middle[2]), np.inf)
    if distances.min() > _GAPS_MM[1]:
        return None
    heights = picture.zs[holes == holes[distances.argmin()]]
    top, bottom = max(heights[-1] + _RIM_MM, middle[2]), min(heights[0] - _RIM_MM, middle[2])
    upper, lower = (
        np.array([[middle[0] + x, middle[1], z] for x in (-_LEVEL_MM, _LEVEL_MM)])
        for z in (top, bottom)
    )
    return upper, lower
