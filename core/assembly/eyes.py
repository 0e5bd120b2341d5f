"""Fine eyes in the place of a head's plain eyeballs."""

from dataclasses import replace

import numpy as np
from scipy import linalg

from ..expressions import EYE_BONES, is_plain_ball
from ..geometry import Floats, Ints, Mesh, best_ellipsoid
from ..model import MorphableModel
from ..runtime import HeadMorphError
from ..texturing import EYEBALL, WET_FILM, EyeColours, fine_eye, fine_eye_picture
from .parts import Anchors, Part

EYE_SIZE = 512  # pixels, of which the iris has 220
# The vertices that lie furthest in these directions span a ball, and so carry any eye in it.
_TETRAHEDRON = np.array([[1, 1, 1], [1, -1, -1], [-1, 1, -1], [-1, -1, 1]])


def plain_eyeballs(model: MorphableModel, subject: str = "The head") -> dict[str, Ints]:
    """The vertices of each side's ball. A head that has none to replace is refused."""
    balls = {side: model.parts[f"eye_{side}"] for side in "lr" if f"eye_{side}" in model.parts}
    if not balls:
        raise HeadMorphError(
            f"{subject} has no eyeballs to replace. Join two spheres to it behind its lids, and "
            "press Adopt."
        )
    if not all(is_plain_ball(model.mean[ball]) for ball in balls.values()):
        raise HeadMorphError(
            f"The eyeballs of {subject} have a shape of their own, such as a modelled cornea. "
            "Keep them, or replace them by spheres and press Adopt."
        )
    return balls


def eye_in_ball(ball: Floats) -> tuple[Floats, Mesh, Ints] | None:
    """A fine eye that is as oval as the (N, 3) ball, or None if that has been flattened.

    Returns its centre, its mesh about that, and each face's material.
    """
    if (ellipsoid := best_ellipsoid(ball)) is None:
        return None
    mesh, slots = fine_eye()
    return ellipsoid[0], replace(mesh, vertices=mesh.vertices @ ellipsoid[1]), slots


def fine_eyes(model: MorphableModel, shape: Floats, colours: EyeColours) -> dict[str, Part]:
    """By the name of the model's part that each replaces. An eye of a shape of its own has none."""
    try:
        balls = plain_eyeballs(model)
    except HeadMorphError:
        return {}
    painted = replace(EYEBALL, picture=fine_eye_picture(colours, EYE_SIZE))
    materials, parts = (painted, replace(WET_FILM, name="Cornea")), {}
    for side, ball in balls.items():
        if (eye := eye_in_ball(shape[ball])) is None:
            continue
        centre, mesh, slots = eye
        points = centre + mesh.vertices
        corners = ball[(shape[ball] @ _TETRAHEDRON.T).argmax(axis=0)]
        ours, theirs = (
            np.pad(p, ((0, 0), (0, 1)), constant_values=1).T for p in (shape[corners], points)
        )
        anchors = Anchors(
            np.tile(corners, (len(points), 1)), linalg.solve(ours, theirs).T, np.zeros(len(points))
        )
        name = EYE_BONES[side].title()
        parts[f"eye_{side}"] = Part(name, replace(mesh, vertices=points), materials, slots, anchors)
    return parts
