"""Blinks, from how far the detector's lids close and from how the eyes' own pixels change.

The detector leaves a slit between lids that are shut, and an eye may be narrower than the model's.
So a blink is measured as a share of the eye's own opening. Behind glasses the detector's lids may
hardly move, but the picture of the eye still changes for a moment and comes back.
"""

from array import array
from collections import deque

import numpy as np
from scipy import ndimage

from ...detection import LID_RIMS, Crop, Face
from ...geometry import Floats, Pyramid, lengths, smoothstep

BLINKS = {"eyeBlinkLeft": "l", "eyeBlinkRight": "r"}
_LONGEST_SECONDS = 0.68  # lids that stay down longer are no blink, but a look or shut eyes
_CROP_WIDTH, _CROP_PIXELS = 0.62, 24  # in distances between the eyes
_EYE = np.s_[6:16, 4:20]  # of that crop: the eye, without a brow or the rim of a lens
_BLUR_PIXELS, _BLACK = 0.8, 0.03  # the last is added to the brightness, so shadows are not noisy
# Each pair is where a weight leaves 0, and where it reaches 1. A dip is a share of the opening that
# is lost, and a change is a share of the eye's contrast. Lids that stay half down are looking down
# or smiling. A quick dip is a blink if the pixels change at all, and so is a slight dip if they
# change wholly.
_HELD_DIPS = (0.55, 0.8)
_CLEAR_DIPS, _SLIGHT_CHANGES = (0.08, 0.76), (0.1, 0.3)
_SLIGHT_DIPS, _CLEAR_CHANGES = (0.03, 0.1), (0.3, 1.05)
_BOTH_EYES = 0.3  # dips that differ by less than this are one blink, and both take their mean
_OPEN_QUANTILE = 0.9  # of the frames: the eye is as open as it is at rest
_LEAST_OPENING = 0.18  # of its width: an eye that never opens further is shut throughout
_NEARLY_SHUT = 0.6  # of the opening at rest: a narrower eye has little to lose, and is noisy


class EyeWatcher:
    """Takes a clip's faces in order, and keeps only the last second of their pixels."""

    def __init__(self) -> None:
        self._times, self._openings, self._changes = array("d"), array("d"), array("d")
        self._recent = deque[tuple[float, Floats]]()

    def add(self, time: float, picture: Pyramid, face: Face) -> None:
        rims = face.points[np.array([LID_RIMS[side] for side in BLINKS.values()])]
        heights = lengths((rims[:, 0, 3:6] - rims[:, 1, 3:6])[..., :2]).mean(axis=1)
        self._openings.extend(heights / lengths(rims[:, 0, 0] - rims[:, 0, -1]))
        self._times.append(time)
        middles = rims[:, 0, [0, -1], :2].mean(axis=1) @ [1.0, 1j]
        crops = (Crop(middle, _CROP_WIDTH * (middles[0] - middles[1])) for middle in middles)
        self._recent.append((time, np.array([_eye(picture, crop) for crop in crops])))
        self._compare_until(time - _LONGEST_SECONDS / 2)

    def blinks(self) -> Floats:
        """(N, 2) weights of the left and the right eye, for each face that was added."""
        self._compare_until(np.inf)
        openings, changes = (np.reshape(own, (-1, 2)) for own in (self._openings, self._changes))
        return blink_weights(np.array(self._times), openings, changes)

    def _compare_until(self, end: float) -> None:
        """Compare each earlier frame with the median of those around it."""
        while (done := len(self._changes) // 2) < len(self._times) and self._times[done] <= end:
            while self._recent[0][0] < self._times[done] - _LONGEST_SECONDS / 2:
                self._recent.popleft()
            usual = np.median([eyes for _, eyes in self._recent], axis=0)
            own = self._recent[done - len(self._times)][1]
            self._changes.extend(lengths(own - usual) / (lengths(usual) + 1e-6))


def blink_weights(times: Floats, openings: Floats, changes: Floats) -> Floats:
    """(N, 2) weights, from each eye's height over its width and the change of its pixels."""
    interval = float(np.median(np.diff(times))) if len(times) > 1 else 1.0
    window = 2 * int(_LONGEST_SECONDS / max(interval, 1e-3) / 2) + 1
    around = ndimage.grey_closing(openings, (window, 1), mode="nearest")
    rest = np.quantile(openings, _OPEN_QUANTILE, axis=0).clip(_LEAST_OPENING)
    dips = (around - openings) / np.maximum(around, _NEARLY_SHUT * rest)
    is_one = np.ptp(dips, axis=1, keepdims=True) < _BOTH_EYES
    dips = np.where(is_one, dips.mean(axis=1, keepdims=True), dips)
    either = np.where(is_one, changes.max(axis=1, keepdims=True), changes)
    by_lids = _ramp(dips, _CLEAR_DIPS) * _ramp(either, _SLIGHT_CHANGES)
    by_pixels = _ramp(changes.min(axis=1, keepdims=True), _CLEAR_CHANGES) * _ramp(
        dips, _SLIGHT_DIPS
    )
    return np.max([by_lids, by_pixels, smoothstep(1.0 - openings / rest, *_HELD_DIPS)], axis=0)


def _eye(picture: Pyramid, crop: Crop) -> Floats:
    grey = ndimage.gaussian_filter(crop.cut(picture, _CROP_PIXELS).mean(axis=2), _BLUR_PIXELS)
    values = np.log(grey[_EYE] + _BLACK).ravel()
    return values - values.mean()


def _ramp(values: Floats, ends: tuple[float, float]) -> Floats:
    return np.interp(values, ends, (0.0, 1.0))
