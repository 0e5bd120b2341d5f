"""Short hair, painted on the scalp and on the jaw."""

import numpy as np
from scipy import ndimage, special

from ...geometry import Floats, smoothstep
from .appearance import Appearance
from .noise import SolidNoise
from .texels import Texels

WHITE_HAIR = np.array([0.74, 0.73, 0.71])
# The hairline as z for each mm around the head: forehead, temple, sideburn, ear and nape.
_AROUND = (0, 20, 38, 52, 62, 70, 80, 92, 100, 104, 116, 120, 128, 142, 156, 166, 184, 210, 252)
_ROUND = (87, 86, 83, 76, 66, 53, 39, 26, 14, 6, 4, 18, 30, 34, 22, -8, -40, -54, -58)
_SQUARE = (88, 88, 88, 88, 79, 57, 38, 27, 12, -6, -8, 18, 31, 35, 22, -8, -42, -56, -60)
_SQUARE_AT = 0.2  # the setting of the hairline at which it is a young man's
_TOP_Z, _BOTTOM_Z = 140, -80
_CROWN, _CROWN_RADII = (0.0, -25.0, 125.0), (62.0, 112.0, 62.0)  # what is bare when it has receded
# Hair lies along the lines through the whorl. These are its direction from the skull's centre, and
# two directions across that.
_CENTRE = np.array([[0.0], [10.0], [35.0]], np.float32)
_AXES = np.array([[0.0, 0.8, 0.6], [1.0, 0.0, 0.0], [0.0, -0.6, 0.8]], np.float32)
_SKULL_MM, _STRAND_MM, _LOCK_MM = 85.0, 0.9, 5.0
_WHISKER_MM = 0.42
_STRAND_RELIEF_MM, _LOCK_RELIEF_MM = 0.05, 0.11
_ROUGHNESS = 0.68
_UNDER_SKIN = np.array([0.3, 0.26, 0.2])  # the pigment of dark roots: cooler than melanin


class Scalp:
    def __init__(self, appearance: Appearance, noise: SolidNoise) -> None:
        self._appearance, self._noise = appearance, noise
        square = min(appearance.hairline / _SQUARE_AT, 1.0)
        line = np.interp(
            np.arange(_AROUND[-1]), _AROUND, np.add(_ROUND, square * np.subtract(_SQUARE, _ROUND))
        )
        is_hair = np.arange(_BOTTOM_Z, _TOP_Z)[:, None] > line
        within = ndimage.distance_transform_edt(is_hair) - ndimage.distance_transform_edt(~is_hair)
        self._within = ndimage.gaussian_filter(within, 1.5).astype(np.float32)

    def paint(self, texels: Texels, ears: Floats) -> None:
        appearance = self._appearance
        if not appearance.hair:
            return
        own, density = self._density(texels, ears)
        length = float(smoothstep(np.array(appearance.hair), 0.25, 1.0))
        stretch = 1.0 + 24.0 * length**4 * (1.0 - appearance.hair_curl) ** 3
        along, side, up = np.einsum("ij,jn->in", _AXES, texels.places[:, own] - _CENTRE)
        radii = np.hypot(side, up) + 1e-3
        # Straight hair is noise that is stretched along its lines. Near the whorl they converge.
        spread = 1.0 + (1.0 - 1.0 / stretch) * (_SKULL_MM / (radii + 12.0) - 0.85)
        waves = 0.5 * texels.broad[1, own] * (1.0 - 1.0 / stretch) * appearance.hair_curl
        combed = np.array([side * spread + waves, up * spread, along / stretch])
        strands = self._noise(combed, _STRAND_MM) * np.float32(texels.sharpness**0.5)
        locks = self._noise(combed, _LOCK_MM / (1.0 + appearance.hair_curl), strands[1:])
        fullness = (
            density * min(0.32 + 0.72 * appearance.hair, 1.0) * min(appearance.hair / 0.2, 1.0)
        )
        shares = smoothstep(fullness + 0.09 * strands[0] + 0.02 * locks[1], -0.05, 0.98)
        shares *= smoothstep(density, 0.0, 0.3)
        temples = smoothstep(texels.places[2, own], 75.0, 20.0)
        colours = _hair_colours(appearance, strands[1] + 0.2 * locks[2] + 0.8 * (temples - 0.5))
        colours *= np.exp(
            (1.0 - 0.5 * appearance.grey) * (0.11 * strands[2] + 0.09 * length * locks[0])
        )
        colours += 0.022 * (strands[2] + length * locks[0]).clip(-0.5)  # even black hair has glints
        texels.absorb(_UNDER_SKIN, np.float32(_darkness(appearance)) * fullness, own)
        texels.cover(colours, 0.97 * shares, own)
        shares *= texels.bare[own]
        relief = _STRAND_RELIEF_MM * strands[2] + _LOCK_RELIEF_MM * length * locks[0]
        texels.heights[own] += shares * (relief - texels.heights[own])
        texels.roughness[own] += shares * (_ROUGHNESS + 0.06 * strands[3] - texels.roughness[own])

    def _density(self, texels: Texels, ears: Floats) -> tuple[np.ndarray, Floats]:
        """The texels that have hair, and from 0 to 1 how much."""
        z, appearance = texels.places[2], self._appearance
        rows = (z - _BOTTOM_Z).clip(0, len(self._within) - 1).astype(np.int32)
        columns = np.abs(texels.around).clip(0, self._within.shape[1] - 1).astype(np.int32)
        within = self._within.ravel().take(rows * self._within.shape[1] + columns)
        own = np.flatnonzero(
            (within > -11.0) & (texels.bare > 0.0) & (np.abs(texels.places[0]) < 110)
        )
        within = within[own] + 0.5 * texels.broad[2, own]
        density = smoothstep(within, -10.0, 18.0) ** 0.8 * (1.0 - ears[own])
        if (receded := (appearance.hairline - _SQUARE_AT) / (1.0 - _SQUARE_AT)) > 0.0:
            # A bare oval slides back from over the forehead. It leaves the forelock until last.
            x, y, z = texels.places[:, own] - np.array(_CROWN, np.float32)[:, None]
            y = y + (1.0 - receded) * (172.0 + 22.0 * smoothstep(np.abs(x), 30.0, 0.0))
            spans = np.sqrt(sum((v / r) ** 2 for v, r in zip((x, y, z), _CROWN_RADII, strict=True)))
            density *= smoothstep(spans, 0.92, 1.16)
        return own, density


def paint_stubble(texels: Texels, appearance: Appearance, beard: Floats, noise: SolidNoise) -> None:
    """`beard` (N,) is where it grows."""
    if not appearance.stubble:
        return
    own, grown = np.flatnonzero(beard > 0.01), appearance.stubble
    density = beard[own] * (1.0 + 0.12 * texels.broad[3, own])
    drooping = np.array([[1.0], [1.0 + 2.5 * grown**2], [1.0 + 6.0 * grown**2]], np.float32)
    hairs = noise(texels.places[:, own] / drooping, _WHISKER_MM)
    cover = density * (0.07 + 0.45 * grown**1.5) * min(grown / 0.15, 1.0)
    # A whisker is thinner than a texel, so each texel has more or fewer of them rather than one.
    spread = texels.sharpness * (1.05 - 0.35 * grown)
    shares = 1.0 - np.exp(-1.3 * cover * np.exp(spread * hairs[0] - spread**2 / 2))
    texels.absorb(_UNDER_SKIN, _darkness(appearance) * 0.62 * grown**0.6 * density, own)
    texels.cover(0.85 * _hair_colours(appearance, hairs[1]), 0.85 * shares, own)
    texels.heights[own] += 0.05 * texels.sharpness * shares * texels.bare[own]
    texels.roughness[own] += 0.12 * grown**0.5 * density * texels.bare[own]


def roughen_filled_beard(texels: Texels, beard: Floats, tone: Floats, noise: SolidNoise) -> None:
    """Give hairs to the gaps in a captured beard, which were filled with its mean colour."""
    own = np.flatnonzero(beard * texels.bare > 0.01)
    darkness = (1.0 - texels.colours[1, own] / max(float(tone[1]), 0.01)).clip(0.0, 0.6)
    hairs = noise(texels.places[:, own] / np.array([[1.0], [2.0], [5.0]], np.float32), 0.9)[0]
    texels.absorb(np.ones(3), 0.5 * texels.sharpness * beard[own] * darkness * hairs, own)


def _hair_colours(appearance: Appearance, noise: Floats) -> Floats:
    """(3, N) colours of hairs, of which those with the greatest `noise` are white."""
    threshold = float(special.ndtri(1.0 - np.clip(0.96 * appearance.grey, 1e-6, 1.0)))
    # Each texel holds several hairs, so few are wholly white.
    whites = (appearance.grey + smoothstep(noise - threshold, -1.5, 1.5)) / 2.0
    whites *= np.float32(appearance.grey**0.3)
    own = np.array(appearance.hair_colour, np.float32)[:, None]
    own += appearance.grey**0.5 * 0.7 * (own.mean() - own)  # the others lose their warmth first
    return own + whites * (WHITE_HAIR.astype(np.float32)[:, None] - own)


def _darkness(appearance: Appearance) -> float:
    """How far the roots darken the skin: 1 for black hair under pale skin."""
    fair = min(sum(appearance.hair_colour) / 1.5, 1.0)
    return float((1.0 - fair) * (1.0 - appearance.grey) * (1.0 - 0.4 * appearance.tone))
