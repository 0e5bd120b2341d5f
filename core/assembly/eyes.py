"""Fine eyes in the place of a head's plain eyeballs."""

from dataclasses import replace

import numpy as np
from scipy import linalg

from ..expressions import EYE_BONES, eyes_of
from ..geometry import Floats, best_ellipsoid
from ..model import MorphableModel
from ..texturing import EYEBALL, WET_FILM, EyeColours, fine_eye, fine_eye_picture
from .parts import Anchors, Part

EYE_SIZE = 512  # pixels, of which the iris has 220
# The vertices that lie furthest in these directions span a ball, and so carry any eye in it.
_TETRAHEDRON = np.array([[1, 1, 1], [1, -1, -1], [-1, 1, -1], [-1, -1, 1]])


def fine_eyes(model: MorphableModel, shape: Floats, colours: EyeColours) -> dict[str, Part]:
    """By the name of the model's part that each replaces. An eye of a shape of its own has none."""
    ball = replace(EYEBALL, picture=fine_eye_picture(colours, EYE_SIZE))
    materials = (ball, replace(WET_FILM, name="Cornea"))
    (mesh, slots), parts = fine_eye(), {}
    for eye in eyes_of(model):
        if (ellipsoid := best_ellipsoid(shape[eye.ball])) is None:
            continue
        points = ellipsoid[0] + mesh.vertices @ ellipsoid[1]
        corners = eye.ball[(shape[eye.ball] @ _TETRAHEDRON.T).argmax(axis=0)]
        ours, theirs = (
            np.pad(p, ((0, 0), (0, 1)), constant_values=1).T for p in (shape[corners], points)
        )
        anchors = Anchors(
            np.tile(corners, (len(points), 1)), linalg.solve(ours, theirs).T, np.zeros(len(points))
        )
        name = EYE_BONES[eye.side].title()
        parts[f"eye_{eye.side}"] = Part(
            name, replace(mesh, vertices=points), materials, slots, anchors
        )
    return parts
