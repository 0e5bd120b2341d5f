"""What a head's surfaces are made of: skin, eyes, teeth and the rest, each with its plain look."""

from typing import NamedTuple

import numpy as np

from ..expressions import ball_sphere
from ..formats import Material
from ..geometry import Ints, unit
from ..model import MorphableModel, derived

# From the gaze, seen from the eyeball's centre: 11.7 mm and 4 mm across on a ball of 24.
IRIS_DEGREES, PUPIL_DEGREES = 29.2, 9.7
_SLACK_DEGREES = 4.5  # so that a loop along such an edge counts as within it, though it is square


class Look(NamedTuple):
    colour: tuple[float, float, float]  # sRGB
    roughness: float


# In the order of a head's material slots.
SURFACES = {
    "Skin": Look((0.81, 0.69, 0.62), 0.55),
    "Mouth": Look((0.55, 0.22, 0.22), 0.35),
    "Teeth": Look((0.9, 0.87, 0.79), 0.25),
    "Sclera": Look((0.88, 0.86, 0.83), 0.08),
    "Iris": Look((0.36, 0.24, 0.14), 0.08),
    "Pupil": Look((0.02, 0.02, 0.02), 0.08),
    "Gums": Look((0.78, 0.43, 0.43), 0.3),
    "Tongue": Look((0.72, 0.36, 0.37), 0.4),
    "Lids": Look((0.78, 0.52, 0.49), 0.25),  # their wet lining
    "Parts": Look((0.81, 0.69, 0.62), 0.55),  # loose ones that the model does not name
    "Film": Look((0.55, 0.55, 0.55), 0.04),  # clear, over an eye
}
# It shows only highlights. So much of a grey mirror reflects 3%, as a cornea does. A refracting
# film would keep the lamps' light from what lies behind it.
WET_FILM = Material("Wet Film", SURFACES["Film"].colour, roughness=0.04, metallic=1.0, alpha=0.12)
EYEBALL = Material("Eyeball", roughness=0.8, specular=0.0)  # its highlights are the film's
SKIN_SPECULAR = 0.7  # times glass's reflectance of 4%: skin's index of refraction is 1.4
EYE_SURFACES = ("Sclera", "Iris", "Pupil")
_OF_PARTS = {
    "socket": "Lids",
    "mouth": "Mouth",
    "gum": "Gums",
    "tongue": "Tongue",
    "teeth": "Teeth",
    "eye_l": "Sclera",
    "eye_r": "Sclera",
    "film": "Film",
}


@derived
def vertex_surfaces(model: MorphableModel) -> Ints:
    """(V,) indices into SURFACES."""
    names, kinds = list(SURFACES), np.zeros(len(model.mean), np.int32)
    kinds[model.loose] = names.index("Parts")
    for part, vertices in model.parts.items():
        if kind := _OF_PARTS.get(part) or _OF_PARTS.get(part.split("_")[0]):
            kinds[vertices] = names.index(kind)
    for ball in model.eyeballs:
        centre = ball_sphere(model, model.mean, ball)[0]
        ball = ball[kinds[ball] == names.index("Sclera")]
        forward = -unit(model.mean[ball] - centre)[:, 1]
        for name, degrees in (("Iris", IRIS_DEGREES), ("Pupil", PUPIL_DEGREES)):
            kinds[ball[forward > np.cos(np.radians(degrees + _SLACK_DEGREES))]] = names.index(name)
    return kinds


def face_surfaces(model: MorphableModel) -> Ints:
    """(F,) indices into SURFACES. A face between two belongs to the one that comes first."""
    polygons = model.polygons
    return np.minimum.reduceat(vertex_surfaces(model)[polygons.corners], polygons.starts)
