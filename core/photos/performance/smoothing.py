"""Taking the jitter out of a take, while its blinks and its lips' closures stay."""

import numpy as np

from ...geometry import MAD_TO_SD, Floats, lengths

_SECONDS = 0.14  # the width of the mean over a face that is still
_LEAST_REACH_MM, _REACH_PER_NOISE = 0.3, 2.5  # a frame that differs by more takes little part


def steadied(times: Floats, places: Floats) -> Floats:
    """(N, K) places in mm at rising times, by a bilateral filter.

    Each frame becomes the mean of those that are near it both in time and in place. So noise is
    averaged away, and a quick move, which is far from its neighbours, is left as it is.
    """
    if len(times) < 3:
        return places
    noise = MAD_TO_SD * np.median(lengths(np.diff(places, 2, axis=0))) / np.sqrt(6.0)
    reach = max(_LEAST_REACH_MM, _REACH_PER_NOISE * noise)
    sums, totals = places.copy(), np.ones(len(times))
    for shift in range(1, len(times)):
        later = (times[shift:] - times[:-shift]) / _SECONDS
        if later.min() > 2.5:
            break
        apart = lengths(places[shift:] - places[:-shift]) / reach
        weights = np.exp(-(later**2 + apart**2) / 2)
        for own, other in ((np.s_[shift:], np.s_[:-shift]), (np.s_[:-shift], np.s_[shift:])):
            sums[own] += weights[:, None] * places[other]
            totals[own] += weights
    return sums / totals[:, None]
