"""The small marks of bare skin: pores, wrinkles, mottling, freckles, age spots and moles.

Amounts of melanin and blood are in the units of `tones`. Thresholds are in deviations of a noise.
"""

from collections.abc import Mapping

import numpy as np

from ...geometry import Floats, smoothstep
from .appearance import Appearance
from .texels import Texels
from .tones import BLOOD, MELANIN

_CHILDS_WEAR, _WEAR_YEARS = 0.35, (5.0, 45.0)  # a child has this share of an adult's marks
_PORES = (0.5, 2.2)  # thresholds of a pore's edge and of its floor
_PORE_DEPTH_MM, _GRAIN_MM = 0.07, 0.011
_PORE_ROUGHNESS, _UNEVEN_ROUGHNESS = 0.1, 0.018
_MOTTLE_MELANIN, _OLD_MOTTLE_MELANIN, _GRAIN_MELANIN, _PORE_MELANIN = 0.011, 0.012, 0.017, 0.1
_MOTTLE_BLOOD = 0.018  # and more where the skin is flushed
_WRINKLE_MELANIN, _WRINKLE_BLOOD = 0.2, 0.3  # for each mm of depth
_FRECKLES, _FRECKLE_MELANIN = (3.0, 0.7), (0.16, 0.3)  # with the fewest, and with the most
_SPOTS, _SPOT_MELANIN = (3.3, 2.4, 1.7), 0.17  # at 40; at 90; and at 90 where the sun falls
_MOLES, _MOLE_MELANIN = (5.0, 5.6), 0.5  # of the sum of two noises: a few on a head


def paint_marks(
    texels: Texels, appearance: Appearance, zones: Mapping[str, Floats], wrinkles: Floats
) -> None:
    """`zones` has the texels' "pores", "sun" and "flush". `wrinkles` are depths in mm."""
    fine, medium, broad = texels.fine, texels.medium, texels.broad
    worn = _CHILDS_WEAR + (1.0 - _CHILDS_WEAR) * appearance.aged(*_WEAR_YEARS)
    pores, old = zones["pores"] * smoothstep(fine[0], *_PORES), appearance.aged(40.0, 90.0)
    grain = _GRAIN_MM * (1.0 + old) * (fine[1] + 0.8 * medium[3])
    texels.heights += texels.skin * worn * (grain - _PORE_DEPTH_MM * pores)
    texels.heights -= wrinkles * texels.bare  # a capture has wrinkles of its own
    uneven = _UNEVEN_ROUGHNESS * (medium[2] + fine[2])
    texels.roughness += texels.skin * (_PORE_ROUGHNESS * pores + uneven)

    melanin = (worn * _MOTTLE_MELANIN + old * _OLD_MOTTLE_MELANIN) * (medium[0] + broad[0])
    melanin += worn * (_GRAIN_MELANIN * fine[3] + _PORE_MELANIN * pores)
    melanin += _WRINKLE_MELANIN * wrinkles + _MOLE_MELANIN * smoothstep(
        medium[2] + broad[2], *_MOLES
    )
    if appearance.freckles:
        melanin += _freckles(texels, appearance.freckles, zones["sun"])
    if old:
        least = _SPOTS[0] + old * (_SPOTS[1] - _SPOTS[0] + (_SPOTS[2] - _SPOTS[1]) * zones["sun"])
        melanin += _SPOT_MELANIN * smoothstep(broad[1] + 0.25 * medium[1] - least, 0.0, 0.7)
    texels.absorb(MELANIN, melanin)
    mottling = (
        worn * _MOTTLE_BLOOD * (1.0 + 7.0 * zones["flush"]) * (broad[3] + medium[3] + fine[2])
    )
    texels.absorb(BLOOD, mottling + _WRINKLE_BLOOD * wrinkles)


def _freckles(texels: Texels, amount: float, sun: Floats) -> Floats:
    least = _FRECKLES[0] + (_FRECKLES[1] - _FRECKLES[0]) * np.sqrt(amount * sun)
    noise = 0.85 * texels.medium[1] + 0.5 * texels.fine[2]  # the finer one breaks up clumps
    return float(np.interp(amount, (0.0, 1.0), _FRECKLE_MELANIN)) * smoothstep(
        noise - least, -0.5, 1.6
    )
