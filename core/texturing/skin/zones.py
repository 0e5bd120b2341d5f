"""What each part of a head's skin is like. Lengths are mm on the starter head."""

from dataclasses import dataclass

import numpy as np

from ...expressions import lid_rims
from ...geometry import Floats, smoothstep
from ...model import MorphableModel, derived, outer_skin, surface_distances
from .occlusion import openness
from .places import blob, usual_places

# Blobs on the left of the head, each with its centre and radii.
_BLOBS = {
    "nose": ((0, -104, -16), (14, 18, 15)),
    "bridge": ((0, -96, 5), (11, 16, 17)),
    "cheeks": ((42, -72, -14), (21, 26, 19)),
    "forehead": ((0, -88, 58), (42, 34, 23)),
    "chin": ((0, -87, -81), (17, 18, 12)),
    "sockets": ((28, -78, 17), (17, 18, 11)),
    "tear troughs": ((22, -78, 8), (11, 12, 6.5)),
    "muzzle": ((12, -86, -54), (21, 22, 17)),
    "face": ((0, -85, 0), (66, 55, 80)),
    "nostrils": ((8, -96, -22), (7.5, 10, 6)),
    "ear holes": ((69, 4.5, -2), (9, 4, 5)),
}
# How much each blob adds: blood and melanin in the units of `tones`, and the rest from 0 to 1.
_BLOOD = {"nose": 0.24, "cheeks": 0.23, "chin": 0.13, "sockets": 0.08, "forehead": 0.04}
_MELANIN = {"sockets": 0.13, "tear troughs": 0.02, "muzzle": 0.07, "cheeks": -0.04, "bridge": -0.03}
_OIL = {"nose": 0.9, "bridge": 0.5, "forehead": 0.7, "chin": 0.4, "cheeks": 0.4, "sockets": 0.3}
_PORES = {"nose": 0.5, "cheeks": 0.55, "forehead": 0.3, "chin": 0.35, "sockets": -0.45}
_SUN = {"bridge": 0.9, "cheeks": 0.9, "nose": 0.3, "forehead": 0.4, "sockets": -0.3, "face": 0.2}
_EAR_BLOOD, _RIM_BLOOD, _RIM_MM = 0.28, 0.3, 2.5
_EAR, _EAR_RADII = (12.0, 0.0), (26.0, 36.0)  # y and z
_EAR_X = ((-32.0, -10.0, 18.0, 32.0), (66.0, 69.0, 73.0, 78.0))  # for each z, where an ear begins
# The beard's upper edge as z for each mm from the midline, and its lower edge as z for each y.
_BEARD_TOP = ((0, 14, 27, 42, 56, 66, 71), (-33, -31, -38, -39, -28, -12, 6))
_BEARD_BOTTOM = ((-50.0, -25.0, -5.0, 5.0), (-120.0, -108.0, -78.0, -45.0))
_SIDEBURNS = (50.0, 0.0, 16.0, -70.0)  # the least x, the greatest y, and the range of z
_SCALP = ((-70.0, -45.0, -22.0, 30.0, 60.0), (100.0, 75.0, 28.0, 38.0, -20.0))  # z for each y
_WIDEST_JAW_MM = 85.0  # from the midline: beyond it lies a shoulder or an arm
_BARE_SPOTS = ((15, -86, -67), (7, 14, 4.5))  # under the lower lip, on either side of its tuft
_PIT = (0.8, 0.5)  # openness: where a nostril or an ear's hole begins to darken, and is darkest
_FAR_MM = 50.0  # from the lids: as good as any greater distance


@dataclass(frozen=True, eq=False)
class Zones:
    """(V,) values, from 0 to 1 unless they say otherwise."""

    skin: Floats  # the outer skin
    blood: Floats  # beyond the forehead's
    melanin: Floats
    veins: Floats  # where the skin is so thin that they tint it
    oil: Floats
    pores: Floats  # how deep they are
    sun: Floats  # where freckles and age spots gather
    ears: Floats
    sideburns: Floats
    scalp: Floats  # where nearly everybody who is not bald has hair
    beard: Floats
    pits: Floats  # nostrils and the ears' holes, which are deeper than the mesh has them
    from_lids: Floats  # mm along the skin from the nearest rim
    upper_lids: Floats  # 1 where that rim is an upper one


@derived
def zones_of(model: MorphableModel) -> Zones:
    places, skin = usual_places(model), 1.0 * outer_skin(model)
    x, y, z = np.abs(places[:, 0]), places[:, 1], places[:, 2]
    blobs = {name: blob(places, *shape) for name, shape in _BLOBS.items()}

    def mix(amounts: dict[str, float]) -> Floats:
        return np.sum([amount * blobs[name] for name, amount in amounts.items()], axis=0)

    spans = np.hypot((y - _EAR[0]) / _EAR_RADII[0], (z - _EAR[1]) / _EAR_RADII[1])
    ears = smoothstep(spans, 1.1, 0.95) * smoothstep(x - np.interp(z, *_EAR_X), -2.0, 2.0)
    ears *= smoothstep(y, -9.0, -2.0)
    beard = smoothstep(z - np.interp(x, *_BEARD_TOP), 4.0, -7.0) * smoothstep(y, 0.0, -16.0)
    beard *= smoothstep(z - np.interp(y, *_BEARD_BOTTOM), -9.0, 12.0) * (1.0 - ears)
    beard *= (1.0 - 0.8 * blob(places, *_BARE_SPOTS)) * (x < _WIDEST_JAW_MM)
    from_lids, upper_lids = _from_lids(model)
    rims = smoothstep(from_lids, _RIM_MM, 0.0)
    holes = smoothstep(blobs["nostrils"] + blobs["ear holes"], 0.1, 0.6)
    return Zones(
        skin=skin,
        blood=mix(_BLOOD) + _EAR_BLOOD * ears + _RIM_BLOOD * rims,
        melanin=mix(_MELANIN),
        veins=blobs["tear troughs"],
        oil=(mix(_OIL) + 0.4 * ears + rims * (1.0 - 2.0 * upper_lids)).clip(0.0, 1.0),
        pores=((0.45 + mix(_PORES)) * (1.0 - 0.8 * ears)).clip(0.05, 1.0),
        sun=(0.12 + mix(_SUN)).clip(0.0, 1.0),
        ears=ears,
        sideburns=(1.0 - ears)
        * (x > _SIDEBURNS[0])
        * (y < _SIDEBURNS[1])
        * (z < _SIDEBURNS[2])
        * (z > _SIDEBURNS[3]),
        scalp=skin * (1.0 - ears) * smoothstep(z - np.interp(y, *_SCALP), 0.0, 8.0),
        beard=beard,
        pits=holes * smoothstep(openness(model), *_PIT),
        from_lids=from_lids,
        upper_lids=upper_lids,
    )


def _from_lids(model: MorphableModel) -> tuple[Floats, Floats]:
    if not (lids := lid_rims(model)):
        return np.full(len(model.mean), _FAR_MM), np.zeros(len(model.mean))
    upper, lower = (
        surface_distances(model, np.concatenate([lid[rim] for lid in lids]))[0].clip(max=_FAR_MM)
        for rim in (1, 2)
    )
    return np.minimum(upper, lower), smoothstep(lower - upper, -1.0, 1.0)
