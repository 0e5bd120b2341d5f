"""The lips: their colour, their border and their lines."""

import numpy as np

from ...geometry import Floats, smoothstep
from .appearance import Appearance
from .noise import SolidNoise
from .texels import Texels
from .tones import MELANIN

# For each mm from the midline, the z of the upper border, of the line between, and of the lower.
_ACROSS = (0.0, 2.5, 6.0, 10.0, 15.0, 20.0, 24.5, 30.0)
_UPPER = (-44.9, -44.3, -43.3, -44.1, -46.2, -49.0, -52.0, -57.0)
_BETWEEN = (-51.6, -51.5, -51.0, -50.9, -51.2, -51.7, -52.1, -52.1)
_LOWER = (-60.8, -60.8, -60.5, -59.9, -58.4, -55.9, -52.3, -47.0)
_BOX = (29.0, -70.0, -66.0, -39.0)  # the greatest x and y, and the range of z
_LINE_MM, _LINE_STRETCH, _LINE_DEPTH_MM = 1.4, 7.0, 0.03
_ROUGHNESS = 0.36
_THINNING_MM = 1.1  # that the border draws in by in old age


def paint_lips(texels: Texels, appearance: Appearance, noise: SolidNoise) -> Floats:
    """Paint them, and return their (N,) weights."""
    x, y, z = texels.places
    weights = np.zeros_like(x)
    own = np.flatnonzero((y < _BOX[1]) & (z > _BOX[2]) & (z < _BOX[3]) & (np.abs(x) < _BOX[0]))
    (x, y, z), old = texels.places[:, own], appearance.aged(45.0, 90.0)
    upper, between, lower = (
        np.interp(np.abs(x), _ACROSS, row) for row in (_UPPER, _BETWEEN, _LOWER)
    )
    # The upper border is crisp, and the lower one fades.
    inward = np.minimum(upper - z, 0.6 * (z - lower)) - _THINNING_MM * old
    lips = smoothstep(inward + 0.16 * texels.medium[0, own], -0.9 - 0.5 * old, 1.1)
    weights[own] = lips = lips * texels.skin[own]
    fanned = x / (1.0 + 0.02 * np.abs(z - between))
    lines = noise(np.array([fanned, y / _LINE_STRETCH, z / _LINE_STRETCH], np.float32), _LINE_MM)[0]
    grooves = texels.sharpness * smoothstep(lines, 0.0, 2.0)
    # Dark lips have most melanin in the upper one and at the border, and least where they meet.
    is_upper, inner = smoothstep(z - between, -0.6, 0.6), smoothstep(np.abs(z - between), 5.0, 0.5)
    melanin = (0.06 + 0.2 * appearance.tone) * (is_upper + smoothstep(inward, 2.5, 0.0) - inner)
    melanin += (
        0.1 * grooves
        + 0.02 * (texels.broad[0, own] + texels.medium[1, own])
        + 0.2 * smoothstep(np.abs(x), 19.0, 25.0)
    )
    colours = appearance.lips[:, None] * np.exp(-np.outer(MELANIN * [1.2, 0.85, 0.75], melanin))
    faded = 0.35 * old if appearance.lip_colour is None else 0.0
    texels.cover(colours, (1.0 - faded) * lips, own)
    texels.roughness[own] += lips * (_ROUGHNESS + 0.1 * (grooves + old) - texels.roughness[own])
    relief = 0.3 * texels.heights[own] - (2.0 + 2.0 * old) * _LINE_DEPTH_MM * grooves
    texels.heights[own] += lips * (relief - texels.heights[own])
    return weights
