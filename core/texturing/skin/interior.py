"""The colours of what lies behind the lips and the lids: teeth, gums, tongue and linings."""

import numpy as np

from ...geometry import Floats, point_tree, smoothstep
from ...model import MorphableModel, outer_skin, surface_distances
from ..eyes import EyeColours
from ..surfaces import SURFACES, vertex_surfaces
from .appearance import Appearance
from .occlusion import openness
from .places import usual_places
from .tones import MELANIN

# A crown is yellow at its neck, where the dentine shows, and greyer at its thin edge.
_CROWN_MM = (0.0, 2.0, 5.5, 8.5)  # from the gum
_CROWN = ((0.84, 0.74, 0.61), (0.9, 0.83, 0.73), (0.93, 0.89, 0.82), (0.9, 0.87, 0.83))
_STAIN = np.array([0.04, 0.07, 0.15])  # the pigment that teeth have gained by old age
_SOFT_PARTS = {
    "Mouth": (0.6, 0.27, 0.27),
    "Gums": (0.73, 0.41, 0.41),
    "Tongue": (0.68, 0.37, 0.38),
    "Lids": (0.75, 0.5, 0.46),
}
_MELANIN_IN = {"Gums": 0.3, "Lids": 0.6, "Mouth": 0.15}  # on the darkest person
# Engines cast no shadow in a mouth, so it darkens from the first y to the second, to this share.
_THROAT_Y, _THROAT_SHARE = (-68.0, -25.0), 0.5
_SCLERA, _SCLERA_PIGMENT = (0.8, 0.775, 0.75), np.array([0.8, 1.05, 1.45])
_LINING_MM = 2.0  # behind the lips, over which their colour becomes the mouth's


def eye_colours_for(appearance: Appearance, captured: EyeColours | None = None) -> EyeColours:
    """An iris that is set comes before one that was captured. A white is never paper-white."""
    melanin = 0.17 * appearance.tone**1.5 + 0.04 * appearance.aged(30.0, 90.0)
    white = np.array(_SCLERA) * np.exp(-melanin * _SCLERA_PIGMENT)
    iris = appearance.iris or (captured or EyeColours()).iris
    return EyeColours(tuple(iris), tuple(white.tolist()))


def lining_colour(appearance: Appearance) -> Floats:
    """The (3,) colour of the wet flesh around an eye."""
    return _SOFT_PARTS["Lids"] * np.exp(-_MELANIN_IN["Lids"] * appearance.tone**1.3 * MELANIN)


def interior_looks(model: MorphableModel, appearance: Appearance) -> tuple[Floats, Floats]:
    """The (V, 3) colours and the (V,) roughness of all but the outer skin."""
    kinds, names, places = vertex_surfaces(model), list(SURFACES), usual_places(model)
    colours = np.array([_SOFT_PARTS.get(name, look.colour) for name, look in SURFACES.items()])
    melanin = [_MELANIN_IN.get(name, 0.0) * appearance.tone**1.3 for name in names]
    colours = (colours * np.exp(-np.outer(melanin, MELANIN)))[kinds]
    is_tooth, is_gum, is_lining = (kinds == names.index(n) for n in ("Teeth", "Gums", "Mouth"))
    heights = np.full(is_tooth.sum(), _CROWN_MM[2])
    if is_gum.any():
        heights = point_tree(places[is_gum]).query(places[is_tooth])[0]
    enamel = np.column_stack([np.interp(heights, _CROWN_MM, own) for own in np.transpose(_CROWN)])
    canines = smoothstep(np.abs(places[is_tooth, 0]), 8.0, 18.0)
    stain = appearance.aged(15.0, 90.0) + 0.4 * canines
    colours[is_tooth] = enamel * np.exp(-np.outer(stain, _STAIN))
    depths = surface_distances(model, np.flatnonzero(outer_skin(model)))[0][is_lining]
    lips = smoothstep(depths, 2.0 * _LINING_MM, 0.0)[:, None]
    colours[is_lining] += 0.6 * lips * (appearance.lips - colours[is_lining])
    in_mouth = is_tooth | is_gum | is_lining | (kinds == names.index("Tongue"))
    shade = 1.0 - (1.0 - _THROAT_SHARE) * smoothstep(places[:, 1], *_THROAT_Y)
    shade *= np.where(is_lining, 1.0, 0.92 + 0.08 * smoothstep(openness(model), 0.1, 0.5))
    colours[in_mouth] *= shade[in_mouth, None]
    return colours, np.array([look.roughness for look in SURFACES.values()])[kinds]
