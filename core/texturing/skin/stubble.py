"""A short beard, painted on the jaw."""

import numpy as np

from ...geometry import Floats
from .appearance import Appearance
from .hair_colours import hair_colours, root_pigment
from .noise import SolidNoise
from .texels import Texels

_WHISKER_MM, _DROOP = 0.42, np.array([[0.0], [2.5], [6.0]])  # a long one's length in x, y and z
# For each setting: the share of the skin that whiskers would hide if none overlapped.
_COVER = ((0.0, 0.15, 0.5, 1.0), (0.0, 0.12, 0.3, 0.68))
_SPREAD = (1.05, 0.7)  # deviations of the logarithm of that, when just shaved and when grown
_ROOTS, _DARKER = 0.62, 0.85  # beside the scalp's: how far its roots show, and its colour
_RELIEF_MM, _ROUGHER = 0.05, 0.12
_FILLED_MM, _FILLED_CONTRAST = 0.9, 0.5  # the width of a captured beard's hairs, and their shade


def paint_stubble(texels: Texels, appearance: Appearance, beard: Floats, noise: SolidNoise) -> None:
    """`beard` (N,) is where it grows."""
    if not appearance.stubble:
        return
    own, grown = np.flatnonzero(beard > 0.01), appearance.stubble
    density = beard[own] * (1.0 + 0.12 * texels.broad[3, own])
    hairs = noise(texels.places[:, own] / (1.0 + grown**2 * _DROOP).astype(np.float32), _WHISKER_MM)
    # A whisker is thinner than a texel, so each texel has more or fewer of them rather than one.
    spread = texels.sharpness * float(np.interp(grown, (0.0, 1.0), _SPREAD))
    cover = density * float(np.interp(grown, *_COVER)) * np.exp(spread * hairs[0] - spread**2 / 2)
    shares, bare = 1.0 - np.exp(-cover), texels.bare[own]
    texels.absorb(root_pigment(appearance), _ROOTS * grown**0.6 * density, own)
    texels.cover(_DARKER * hair_colours(appearance, hairs[1]), _DARKER * shares, own)
    texels.heights[own] += _RELIEF_MM * texels.sharpness * shares * bare
    texels.roughness[own] += _ROUGHER * grown**0.5 * density * bare


def roughen_filled_beard(texels: Texels, beard: Floats, tone: Floats, noise: SolidNoise) -> None:
    """Give hairs to the gaps in a captured beard, which were filled with its mean colour."""
    own = np.flatnonzero(beard * texels.bare > 0.01)
    darkness = (1.0 - texels.colours[1, own] / max(float(tone[1]), 0.01)).clip(0.0, 0.6)
    hairs = noise(texels.places[:, own] / (1.0 + _DROOP).astype(np.float32), _FILLED_MM)[0]
    shades = _FILLED_CONTRAST * texels.sharpness * beard[own] * darkness * hairs
    texels.absorb(np.ones(3), shades, own)
