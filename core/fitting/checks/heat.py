"""The colours in which a fit's error is shown."""

import numpy as np

from ...geometry import Floats

HEAT_RANGE_MM = 3.0  # where the map is red: an error that anyone would see
# Blue through pale yellow to red, which stays in order for colour-blind eyes. Values are sRGB.
_RAMP = np.array([[0.2, 0.42, 0.75], [0.55, 0.8, 0.88], [1.0, 0.92, 0.55], [0.8, 0.14, 0.12]])
_NO_DATA = 0.55  # a middle grey


def heat_colours(distances: Floats) -> Floats:
    """(V, 3) sRGB for distances in mm: blue at 0, red from HEAT_RANGE_MM, and grey for NaN."""
    stops = np.linspace(0.0, HEAT_RANGE_MM, len(_RAMP))
    colours = np.column_stack([np.interp(distances, stops, channel) for channel in _RAMP.T])
    return np.where(np.isnan(distances)[:, None], _NO_DATA, colours)
