"""The colours of a person's hairs as they go grey, and of their roots under the skin."""

import numpy as np
from scipy import special

from ...geometry import Floats, smoothstep
from .appearance import Appearance

WHITE_HAIR = np.array([0.74, 0.73, 0.71])
_ROOTS = np.array([0.3, 0.26, 0.2])  # the pigment of black roots, which is cooler than melanin
_BLOND = 0.5  # the mean sRGB of hair whose roots no longer show
_FADED = 0.7  # the share of its warmth that hair has lost by the time that it is white
_SOFT_SDS = 1.5  # each texel holds several hairs, so few texels are wholly white


def hair_colours(appearance: Appearance, noise: Floats) -> Floats:
    """(3, N) colours of hairs, of which those with the greatest Gaussian `noise` are white."""
    grey, own = appearance.grey, np.array(appearance.hair_colour, np.float32)[:, None]
    threshold = float(special.ndtri(1.0 - np.clip(grey, 1e-6, 0.96)))
    whites = (grey + smoothstep(noise - threshold, -_SOFT_SDS, _SOFT_SDS)) * (grey**0.3 / 2.0)
    own += _FADED * grey**0.5 * (own.mean() - own)
    return own + whites * (WHITE_HAIR.astype(np.float32)[:, None] - own)


def root_pigment(appearance: Appearance) -> Floats:
    """The (3,) pigment of a full head of roots. They show most under pale skin."""
    fair = min(float(np.mean(appearance.hair_colour)) / _BLOND, 1.0)
    return _ROOTS * (1.0 - fair) * (1.0 - appearance.grey) * (1.0 - 0.4 * appearance.tone)
