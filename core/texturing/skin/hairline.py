"""Where the scalp has hair. Lengths are mm on the starter head."""

import numpy as np
from scipy import ndimage

from ...geometry import Floats, Ints, smoothstep
from .texels import Texels

# The hairline as z for each mm around the head: forehead, temple, sideburn, ear and nape.
_AROUND = (0, 20, 38, 52, 62, 70, 80, 92, 100, 104, 116, 120, 128, 142, 156, 166, 184, 210, 252)
_ROUND = (87, 86, 83, 76, 66, 53, 39, 26, 14, 6, 4, 18, 30, 34, 22, -8, -40, -54, -58)
_SQUARE = (88, 88, 88, 88, 79, 57, 38, 27, 12, -6, -8, 18, 31, 35, 22, -8, -42, -56, -60)
_SQUARE_AT = 0.2  # the setting of the control at which it is a young man's
_BOTTOM_Z, _TOP_Z, _WIDEST_X = -80, 140, 110  # the box of the scalp, which leaves out raised arms
_FADE_MM = (-10.0, 18.0)  # within the line: where hair begins, and where it is densest
_RAGGED_MM = 0.5
# The oval that is bare on a bald crown. Until then it lies further forward, by up to the first
# distance, and by the second more in the middle, where a forelock is left.
_CROWN, _CROWN_RADII = (0.0, -25.0, 125.0), (62.0, 112.0, 62.0)
_AHEAD_MM, _FORELOCK_MM, _FORELOCK_WIDTH_MM = 172.0, 22.0, 30.0
_THINNING = (0.92, 1.16)  # in its radii: where it is bare, and where the hair is whole


class Hairline:
    """For a `setting` from 0, which is low and round, to 1, which has receded to the crown."""

    def __init__(self, setting: float) -> None:
        self._receded = (setting - _SQUARE_AT) / (1.0 - _SQUARE_AT)
        heights = _ROUND + min(setting / _SQUARE_AT, 1.0) * np.subtract(_SQUARE, _ROUND)
        line = np.interp(np.arange(_AROUND[-1]), _AROUND, heights)
        is_hair = np.arange(_BOTTOM_Z, _TOP_Z)[:, None] > line
        within = ndimage.distance_transform_edt(is_hair) - ndimage.distance_transform_edt(~is_hair)
        self._within = ndimage.gaussian_filter(within, 1.5).astype(np.float32)  # 1 mm a pixel

    def density(self, texels: Texels) -> tuple[Ints, Floats]:
        """The bare texels that have hair, and from 0 to 1 how much."""
        (x, _, z), (height, width) = texels.places, self._within.shape
        rows = (z - _BOTTOM_Z).clip(0, height - 1).astype(np.int32)
        columns = np.abs(texels.around).clip(0, width - 1).astype(np.int32)
        within = self._within.ravel().take(rows * width + columns) + _RAGGED_MM * texels.broad[2]
        own = np.flatnonzero((within > _FADE_MM[0]) & (texels.bare > 0.0) & (np.abs(x) < _WIDEST_X))
        density = smoothstep(within[own], *_FADE_MM) ** 0.8
        return own, density * self._left(texels.places[:, own]) if self._receded > 0.0 else density

    def _left(self, places: Floats) -> Floats:
        """The share of the hair that receding has left at (3, N) places."""
        x, y, z = places - np.array(_CROWN, np.float32)[:, None]
        ahead = _AHEAD_MM + _FORELOCK_MM * smoothstep(np.abs(x), _FORELOCK_WIDTH_MM, 0.0)
        across, along, up = _CROWN_RADII
        y = y + (1.0 - self._receded) * ahead
        return smoothstep(np.sqrt((x / across) ** 2 + (y / along) ** 2 + (z / up) ** 2), *_THINNING)
