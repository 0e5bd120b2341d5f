"""The line between the lips: the longest sharp valley below the nose, and where it ends.

The fold of the chin may be as deep, and a model's lips settle in it as readily. But it is shorter
and broader, so the best path through the whole region tells the two apart.
"""

from dataclasses import dataclass

import numpy as np
from scipy import ndimage, special

from ...geometry import Bools, Floats, Ints
from ..target import Target
from .lip_valleys import STEP, Valleys, best_onward, followed
from .parted_lips import around_gap, around_teeth
from .picture import FrontPicture

# The picture, in mm: wide enough for a grin, and centred where lips usually lie below the nose.
_HALF_SIZE_MM, _BELOW_NOSE_MM = (50.0, 28.0), 22.0
_HEIGHT_SD_MM = 3.0  # about that, a line this far off needs half a mm more of valley to be believed
_HEIGHT_TAILS = 3.0  # in mm of valley: more oddness than this adds little: some lips are short
_LEAST_GAIN = 14.0  # in mm of clear valley: pursed lips have about twice as much
_INNER_MM = (8, 24)  # from the middle: where the valley's own strength is read
_STRENGTHS = (0.06, 0.26)  # radians per mm: fainter is noise, and a deeper valley ends no sooner
_ENDING = 0.72  # at a corner the valley has fallen to this share of that
_PIT_WEIGHT = 12.0  # and it is a pit, whose bend from side to side counts this much
_TEMPERATURE = 0.3  # of those scores: ends that score within this of the best are as likely
_BEYOND_MM = 4  # the scan must go on this far past a corner, or the line may too
# Of a corner, in mm since a scanner rounds it off; and more for smoothing beyond a lip's own width.
_LEAST_SD_MM, _SD_PER_SMOOTHING, _SHARP_MM = 1.0, 1.5, 4.0
_SD_PER_NOISE = 6.0  # noise breaks the valley: at 0.4 mm of it, corners are 2 to 3 mm off
_CORNER_RISE_MM = 0.8  # the upper lip overhangs a corner, so the valley's floor lies below it


@dataclass(frozen=True, eq=False)
class LipLine:
    """Curves are (N, 3), from the right corner to the left."""

    points: Floats
    corners: Floats  # (2, 3)
    corner_deviations: Floats  # (2,) mm along the line; inf where the scan does not show one
    # Of the upper and the lower lip, in the middle: on either side of teeth, or of a hole that may
    # be an open mouth.
    margins: tuple[Floats, Floats] | None
    has_teeth: bool


def trace_lip_line(target: Target, subnasale: Floats) -> LipLine | None:
    """On the front of an upright face, in mm. None if it shows no lips."""
    picture = FrontPicture.of(target, subnasale - [0.0, 0.0, _BELOW_NOSE_MM], _HALF_SIZE_MM)
    valleys, centre = Valleys(picture, subnasale), len(picture.xs) // 2
    sides = [np.arange(centre, -1, -STEP), np.arange(centre, len(picture.xs), STEP)]
    onward = [best_onward(valleys.gains[columns]) for columns in sides]
    above = (picture.zs - subnasale[2] + _BELOW_NOSE_MM) / _HEIGHT_SD_MM
    # Only upwards is the doubt eased, since the chin's fold lies below.
    eased = _HEIGHT_TAILS * np.log1p(above**2 / 2 / _HEIGHT_TAILS)
    totals = sum(total for total, _ in onward) - np.where(above > 0.0, eased, above**2 / 2)
    start = int(totals.argmax())
    paths = [
        (columns, followed(rises, start)) for columns, (_, rises) in zip(sides, onward, strict=True)
    ]
    if totals[start] < _LEAST_GAIN or not all(picture.is_seen[path].any() for path in paths):
        return None
    (right, right_sd), (left, left_sd) = (_half(picture, valleys, path) for path in paths)
    points = np.vstack([right[:0:-1], left])
    corners = points[[0, -1]] + [0.0, 0.0, _CORNER_RISE_MM]
    corners[:, 1] = picture.sample(picture.depth, corners[:, 0], corners[:, 2])
    rounding = _SD_PER_SMOOTHING * max(target.smoothing - _SHARP_MM, 0.0)
    rounding = np.hypot(rounding, _SD_PER_NOISE * target.noise)
    teeth = around_teeth(picture, valleys, points)
    margins = teeth or around_gap(picture, valleys.is_gap[centre], points[len(right) - 1])
    return LipLine(
        points, corners, np.hypot([right_sd, left_sd], rounding), margins, teeth is not None
    )


def _half(picture: FrontPicture, valleys: Valleys, path: tuple[Ints, Ints]) -> tuple[Floats, float]:
    """The line from the middle to its end along a path of pixels, and that end's deviation."""
    (columns, rows), is_seen, steps = path, picture.is_seen[path], np.arange(len(path[0]))
    # A hole says nothing of the end, if the scan goes on beyond it.
    is_bridged = ~is_seen & np.logical_or.accumulate(is_seen[::-1])[::-1]
    end, deviation = _end(valleys.bends[path], valleys.pits[path], is_bridged)
    depths = np.interp(steps, steps[is_seen], picture.depth[path][is_seen])
    axes = [picture.xs[columns], depths, ndimage.gaussian_filter1d(picture.zs[rows], 1.0)]
    points = np.column_stack([np.interp([*np.arange(end), end], steps, axis) for axis in axes])
    is_shown = valleys.is_clear[path][int(end) + 2 : int(end) + 2 + _BEYOND_MM].all()
    return points, deviation if is_shown else np.inf


def _end(valley: Floats, pits: Floats, is_bridged: Bools) -> tuple[float, float]:
    """The expected place of a change point, in mm from the middle, and its standard deviation."""
    strength = np.quantile(valley[slice(*_INNER_MM)], 0.75).clip(*_STRENGTHS)
    excess = np.where(is_bridged, 1.0, (valley / strength).clip(max=1.0)) - _ENDING
    scores = np.cumsum(excess) - excess / 2 + _PIT_WEIGHT * pits
    scores[: _INNER_MM[0]] = -np.inf
    chances, places = special.softmax(scores / _TEMPERATURE), np.arange(len(scores))
    end = float(chances @ places)
    return end, float(np.sqrt(chances @ (places - end) ** 2 + _LEAST_SD_MM**2))
