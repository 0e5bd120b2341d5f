"""The line between the lips: the longest sharp valley below the nose, and where it ends.

The fold of the chin may be as deep, and a model's lips settle in it as readily. But it is shorter
and broader, so the best path through the whole region tells the two apart.
"""

from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy import ndimage, special

from ...geometry import Bools, Floats, Ints
from ..target import Target
from .picture import PIXEL_MM, FrontPicture

# The picture, in mm: wide enough for a grin, and centred at the lips' usual distance below the nose.
_HALF_SIZE_MM, _BELOW_NOSE_MM = (50.0, 28.0), 22.0
_HEIGHT_SD_MM = 3.0  # about that, a line this far off needs half a mm more of valley to be believed
_HIGHEST_MM = 6.0  # below the nose: the valley under the nostrils lies above this
_FLANK_MM = 4.0  # a valley is compared with what lies this far around it: the two lips
_CREST_WEIGHT = 0.8  # of the lesser lip beside it: the fold of the chin has a lip on one side only
_CLEAR_BEND = 0.12  # radians per mm: a valley counts no more for being sharper than this
# This near the middle a hole may be the gap between parted lips, if this share of the line is in it.
_GAP_MM, _GAP_SHARE = 24.0, 0.1
# A path gains up to 1 for each mm of valley. It pays this for each mm, and this by its squared slope.
_LENGTH_COST, _SLOPE_COST = 0.25, 0.32
_RISES = np.arange(-2, 3)  # in pixels, for each step of two: a grin's corners rise at 45 degrees
_STEP = 2
_LEAST_GAIN = 14.0  # pursed lips gain 25, and a face with none about 5
_INNER_MM = (8, 24)  # from the middle: where the valley's own strength is read
_STRENGTHS = (0.06, 0.26)  # radians per mm: fainter is noise, and a deeper valley ends no sooner
_ENDING = 0.72  # at a corner the valley has fallen to this share of that
_PIT_WEIGHT, _PIT_BLUR_MM = 12.0, 1.0  # and is a pit, bent from side to side as well
_BEYOND_MM = 4  # the scan must go on this far past a corner, or the line may too
_TEMPERATURE = 0.3  # of those scores: ends that score within this of the best are as likely
# Of a corner, in mm since a scanner rounds it off; and more for smoothing beyond a lip's own width.
_LEAST_SD_MM, _SD_PER_SMOOTHING, _SHARP_MM = 1.0, 1.5, 4.0
_CORNER_RISE_MM = 0.8  # the upper lip overhangs a corner, so the valley's floor lies below it
# Parted lips: a second valley, so many mm from the first, along this share of the mouth's width.
_GAPS_MM, _PARTED_SHARE = (3.5, 11.0), 0.55
_PARTED_GAIN = 0.3  # for each mm of it
# Teeth lie behind both lips and hardly bulge, unlike a lower lip above the fold of the chin.
_LEAST_RECESS_MM, _MOST_BULGE_MM = 1.0, 2.0


@dataclass(frozen=True, eq=False)
class LipLine:
    """Curves are (N, 3), from the right corner to the left."""

    points: Floats
    corners: Floats  # (2, 3)
    corner_deviations: Floats  # (2,) mm along the line; inf where the scan does not show one
    margins: tuple[Floats, Floats] | None  # of the upper and the lower lip, if teeth lie between
    has_gap: bool  # whether it crosses a hole, which may be an open mouth


def trace_lip_line(target: Target, subnasale: Floats) -> LipLine | None:
    """On the front of an upright face, in mm. None if it shows no lips."""
    picture = FrontPicture.of(target, subnasale - [0.0, 0.0, _BELOW_NOSE_MM], _HALF_SIZE_MM)
    maps, centre = _Maps(picture, subnasale), len(picture.xs) // 2
    sides = [np.arange(centre, -1, -_STEP), np.arange(centre, len(picture.xs), _STEP)]
    onward = [_best_onward(maps.gains[columns]) for columns in sides]
    oddness = ((picture.zs - subnasale[2] + _BELOW_NOSE_MM) / _HEIGHT_SD_MM) ** 2
    totals = sum(total for total, _ in onward) - oddness / 2
    start = int(totals.argmax())
    paths = [
        (columns, _followed(rises, start))
        for columns, (_, rises) in zip(sides, onward, strict=True)
    ]
    if totals[start] < _LEAST_GAIN or not all(picture.is_seen[path].any() for path in paths):
        return None
    (right, right_sd), (left, left_sd) = (_half(picture, maps, path) for path in paths)
    points = np.vstack([right[:0:-1], left])
    corners = points[[0, -1]] + [0.0, 0.0, _CORNER_RISE_MM]
    corners[:, 1] = picture.sample(picture.depth, corners[:, 0], corners[:, 2])
    rounding = _SD_PER_SMOOTHING * max(target.smoothing - _SHARP_MM, 0.0)
    return LipLine(
        points,
        corners,
        np.hypot([right_sd, left_sd], rounding),
        _margins(picture, maps, points),
        bool(picture.sample(1.0 * maps.is_gap, points[:, 0], points[:, 2]).mean() > _GAP_SHARE),
    )


class _Maps:
    """What each pixel of the picture says for the line."""

    def __init__(self, picture: FrontPicture, subnasale: Floats) -> None:
        bend, flank = picture.bend_upwards, round(_FLANK_MM / PIXEL_MM)
        self.valleys = bend - ndimage.gaussian_filter1d(bend, flank, axis=1)
        self.pits = ndimage.gaussian_filter(picture.bend_across, _PIT_BLUR_MM / PIXEL_MM)
        # Parted lips leave a hole on both sides of the middle, and a view from the side on one.
        is_near = np.abs(picture.xs - subnasale[0]) < _GAP_MM
        self.is_gap = ~picture.is_seen & ~picture.is_seen[::-1] & is_near[:, None]
        self.is_clear = ndimage.minimum_filter1d(picture.is_seen, 2 * flank + 1, axis=1)
        crests = -ndimage.gaussian_filter1d(bend, flank / 3, axis=1)
        above, below = (np.roll(crests, shift, axis=1) for shift in (-flank, flank))
        between_lips = self.valleys + _CREST_WEIGHT * np.minimum(above, below)
        self.gains = _gains(np.where(self.is_gap, _CLEAR_BEND, between_lips))
        self.is_below_nose = picture.zs < subnasale[2] - _HIGHEST_MM
        self.gains[:, ~self.is_below_nose] = -1.0


def _gains(bends: Floats) -> Floats:
    return np.tanh(bends / _CLEAR_BEND) - _LENGTH_COST


def _half(picture: FrontPicture, maps: _Maps, path: tuple[Ints, Ints]) -> tuple[Floats, float]:
    """The line from the middle to its end along a path of pixels, and that end's deviation."""
    (columns, rows), is_seen, steps = path, picture.is_seen[path], np.arange(len(path[0]))
    # A hole says nothing of the end, if the scan goes on beyond it.
    is_bridged = ~is_seen & np.logical_or.accumulate(is_seen[::-1])[::-1]
    end, deviation = _end(maps.valleys[path], maps.pits[path], is_bridged)
    depths = np.interp(steps, steps[is_seen], picture.depth[path][is_seen])
    axes = [picture.xs[columns], depths, ndimage.gaussian_filter1d(picture.zs[rows], 1.0)]
    points = np.column_stack([np.interp([*np.arange(end), end], steps, axis) for axis in axes])
    is_shown = maps.is_clear[path][int(end) + 2 : int(end) + 2 + _BEYOND_MM].all()
    return points, deviation if is_shown else np.inf


def _best_onward(gains: Floats) -> tuple[Floats, Ints]:
    """By dynamic programming: what the best path from each row of the first column gains before it
    chooses to end, and the rise that it takes at every pixel."""
    total, rises = gains[-1], np.zeros(gains.shape, np.int64)
    costs = _SLOPE_COST * (_RISES / _STEP) ** 2
    for column in range(len(gains) - 2, -1, -1):
        padded = np.pad(total, _RISES[-1], constant_values=-np.inf)
        choices = sliding_window_view(padded, len(_RISES)) - costs
        rises[column] = _RISES[choices.argmax(axis=1)]
        total = gains[column] + choices.max(axis=1).clip(0.0)
    return total, rises


def _followed(rises: Ints, start: int) -> Ints:
    rows = [start]
    for column in rises[:-1]:
        rows.append(rows[-1] + column[rows[-1]])
    return np.array(rows)


def _end(valley: Floats, pits: Floats, is_bridged: Bools) -> tuple[float, float]:
    """The expected place of a change point, in mm from the middle, and its standard deviation."""
    strength = np.quantile(valley[slice(*_INNER_MM)], 0.75).clip(*_STRENGTHS)
    excess = np.where(is_bridged, 1.0, (valley / strength).clip(max=1.0)) - _ENDING
    scores = np.cumsum(excess) - excess / 2 + _PIT_WEIGHT * pits
    scores[: _INNER_MM[0]] = -np.inf
    chances, places = special.softmax(scores / _TEMPERATURE), np.arange(len(scores))
    end = float(chances @ places)
    return end, float(np.sqrt(chances @ (places - end) ** 2 + _LEAST_SD_MM**2))


def _margins(picture: FrontPicture, maps: _Maps, line: Floats) -> tuple[Floats, Floats] | None:
    """Bare teeth lie between two valleys."""
    middle, half = line[[0, -1], 0].mean(), _PARTED_SHARE * np.ptp(line[:, 0]) / 2
    columns = np.flatnonzero(np.abs(picture.xs - middle) < half)[::_STEP]
    xs = picture.xs[columns]
    first = np.interp(xs, line[:, 0], line[:, 2])
    uppers, lowers = (side(picture.zs, first[:, None]) for side in (np.maximum, np.minimum))

    def depth(*heights: Floats) -> Floats:
        return np.mean([picture.sample(picture.depth, xs[:, None], zs) for zs in heights], axis=0)

    between = depth((uppers + lowers) / 2)
    is_possible = between - depth(uppers + _FLANK_MM, lowers - _FLANK_MM) > _LEAST_RECESS_MM
    is_possible &= picture.is_seen[columns] & (depth(uppers, lowers) - between < _MOST_BULGE_MM)
    is_possible &= (_GAPS_MM[0] < uppers - lowers) & (uppers - lowers < _GAPS_MM[1])
    is_possible &= maps.is_below_nose
    gains = np.where(is_possible, _gains(maps.valleys[columns]), -_LENGTH_COST)
    totals, rises = _best_onward(gains + 1.0)  # so that it never chooses to end
    if totals.max() / len(columns) - 1.0 < _PARTED_GAIN:
        return None
    rows, depths = _followed(rises, int(totals.argmax())), np.interp(xs, line[:, 0], line[:, 1])
    upper, lower = (
        np.column_stack([xs, depths, zs[np.arange(len(xs)), rows]]) for zs in (uppers, lowers)
    )
    return upper, lower
