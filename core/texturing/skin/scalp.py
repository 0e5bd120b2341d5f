"""Short hair, painted on the scalp."""

import numpy as np

from ...geometry import Floats, smoothstep
from .appearance import Appearance
from .hair_colours import hair_colours, root_pigment
from .hairline import Hairline
from .noise import SolidNoise
from .texels import Texels

# Hair lies along the lines through the whorl. These are the skull's centre in mm, the whorl's
# direction from there, and two directions across that.
_CENTRE = np.array([[0.0], [10.0], [35.0]], np.float32)
_AXES = np.array([[0.0, 0.8, 0.6], [1.0, 0.0, 0.0], [0.0, -0.6, 0.8]], np.float32)
_SKULL_MM, _WHORL_MM = 85.0, 12.0  # radii: within the second, the lines stop converging
_STRAND_MM, _LOCK_MM, _LONGEST = 0.9, 5.0, 25.0  # widths; and a combed one's length, in widths
_STRAND_RELIEF_MM, _LOCK_RELIEF_MM = 0.05, 0.11
_STRAND_SHADE, _LOCK_SHADE = 0.11, 0.09  # deviations of the logarithm of their lightness
_GLINT = 0.022  # in sRGB: even black hair has lighter strands
_FULLNESS = ((0.0, 0.2, 0.95), (0.0, 0.46, 1.0))  # for each setting, how much skin the hair hides
_SHAVED = 0.25  # the setting up to which hair is too short to lie down
_TEMPLES_Z, _TEMPLES_SDS = (75.0, 20.0), 0.8  # the sides go grey sooner than the top, by so much
_ROUGHNESS = 0.68


class Scalp:
    def __init__(self, appearance: Appearance, noise: SolidNoise) -> None:
        self._appearance, self._noise = appearance, noise
        self._hairline = Hairline(appearance.hairline)
        self._length = float(smoothstep(np.array(appearance.hair), _SHAVED, 1.0))

    def paint(self, texels: Texels, ears: Floats) -> None:
        appearance = self._appearance
        if not appearance.hair:
            return
        own, density = self._hairline.density(texels)
        density *= 1.0 - ears[own]
        strands, locks = self._strands_and_locks(texels.places[:, own], texels.sharpness)
        fullness = density * float(np.interp(appearance.hair, *_FULLNESS))
        shares = smoothstep(fullness + 0.09 * strands[0] + 0.02 * locks[1], -0.05, 0.98)
        shares *= smoothstep(fullness, 0.0, 0.2)
        temples = _TEMPLES_SDS * (smoothstep(texels.places[2, own], *_TEMPLES_Z) - 0.5)
        colours = hair_colours(appearance, strands[1] + 0.2 * locks[2] + temples)
        strand, lock = strands[2], self._length * locks[0]
        shades = _STRAND_SHADE * strand + _LOCK_SHADE * lock
        colours *= np.exp((1.0 - 0.5 * appearance.grey) * shades)
        texels.absorb(root_pigment(appearance), fullness, own)
        texels.cover(colours + _GLINT * (strand + lock).clip(-0.5), shares, own)
        shares *= texels.bare[own]
        relief = _STRAND_RELIEF_MM * strand + _LOCK_RELIEF_MM * lock
        texels.heights[own] += shares * (relief - texels.heights[own])
        texels.roughness[own] += shares * (_ROUGHNESS + 0.06 * strands[3] - texels.roughness[own])

    def _strands_and_locks(self, places: Floats, sharpness: float) -> tuple[Floats, Floats]:
        """Two sets of (4, N) noises. For straight hair they are stretched along its lines."""
        curl = self._appearance.hair_curl
        stretch = 1.0 + (_LONGEST - 1.0) * self._length**4 * (1.0 - curl) ** 3
        along, side, up = np.einsum("ij,jn->in", _AXES, places - _CENTRE)
        converging = _SKULL_MM / (np.hypot(side, up) + _WHORL_MM) - _SKULL_MM / (
            _SKULL_MM + _WHORL_MM
        )
        spread = 1.0 + (1.0 - 1.0 / stretch) * converging
        combed = np.array([side * spread, up * spread, along / stretch])
        strands = self._noise(combed, _STRAND_MM) * np.float32(sharpness**0.5)
        return strands, self._noise(combed, _LOCK_MM / (1.0 + curl), strands[1:])
