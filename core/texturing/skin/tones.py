"""The colours of real skin, and what its two pigments do to them. Colours are sRGB."""

import numpy as np

from ...geometry import Floats, as_srgb

Colour = tuple[float, float, float]

# CIELAB of facial skin from the palest to the darkest, evenly spaced. Chroma peaks in the middle,
# as it does in measurements. The methods page gives the published figures that these follow.
_TONES = (
    (73.0, 10.5, 14.0),
    (65.0, 12.0, 17.0),
    (57.5, 13.0, 19.0),
    (46.5, 14.5, 20.0),
    (35.0, 13.5, 16.5),
    (23.0, 10.0, 11.0),
)
# The same for the lower lip. It is redder than the skin, and darker except on dark skin.
_LIPS = (
    (60.0, 23.0, 9.5),
    (54.0, 22.5, 10.5),
    (47.5, 21.5, 11.5),
    (40.5, 19.5, 11.5),
    (34.5, 17.0, 9.0),
    (27.0, 14.5, 7.0),
)
_D65 = np.array([0.9505, 1.0, 1.089])
_XYZ_TO_RGB = np.array(
    [[3.2406, -1.5372, -0.4986], [-0.9689, 1.8758, 0.0415], [0.0557, -0.2040, 1.0570]]
)
# What one unit of each pigment takes from the logarithms of red, green and blue. A unit of melanin
# is about two thirds of the way from the palest skin to the darkest; a unit of blood is a lip's.
MELANIN, BLOOD = np.array([0.62, 0.85, 1.02]), np.array([0.05, 0.32, 0.25])
VEINS = np.array([0.045, 0.025, -0.04])  # the same for those under an eye, which are bluish


def skin_colour(tone: float) -> Floats:
    """The (3,) colour of a forehead, where tone 0 is the palest and 1 the darkest."""
    return _along(_TONES, tone)


def lip_colour(tone: float) -> Floats:
    return _along(_LIPS, tone)


def nearest_tone(colour: Floats) -> float:
    """The tone whose skin is as light as that colour."""
    tones = np.linspace(1.0, 0.0, 11)
    return float(np.interp(colour[1], [skin_colour(tone)[1] for tone in tones], tones))


def _along(table: tuple[Colour, ...], tone: float) -> Floats:
    knots = np.linspace(0.0, 1.0, len(table))
    lightness, a, b = (np.interp(tone, knots, column) for column in zip(*table, strict=True))
    roots = (lightness + 16.0) / 116.0 + np.array([a / 500.0, 0.0, -b / 200.0])
    return as_srgb(_XYZ_TO_RGB @ (_D65 * roots**3))
