"""Fine eyes, which stand in for a head's own eyeballs."""

from dataclasses import replace
from typing import Any

import bpy
import numpy as np

from ....core import HeadMorphError
from ....core.assembly import eye_in_ball, plain_eyeballs
from ....core.geometry import Ints
from ....core.texturing import EYEBALL, WET_FILM, EyeColours
from ...blender import bridge, shaders
from ...blender.access import mesh_of
from ...blender.objects import scene_mm_per_unit
from ...head.appearance.maps import paint_fine_eye
from ...head.parts.attachments import EYE_KEY, fine_eyes
from ...head.shape.models import model_of
from ...head.shape.placement import model_to_local
from .attachment import attach
from .masks import hide_replaced_parts


def add_fine_eyes(head: bpy.types.Object, colours: EyeColours) -> None:
    """Give the head fine eyes, or repaint those that it has."""
    balls = plain_eyeballs(model_of(head), f"'{head.name}'")
    present = {obj[EYE_KEY]: obj for obj in fine_eyes(head)}
    materials = [m for obj in list(present.values())[:1] for m in mesh_of(obj).materials] or [
        shaders.material_like("HeadMorph Eyeball", replace(EYEBALL, colour=colours.white)),
        bpy.data.materials.get("HeadMorph Cornea")
        or shaders.material_like("HeadMorph Cornea", WET_FILM),
    ]
    for side, ball in balls.items():
        if side not in present:
            present[side] = _new_eye(head, side, ball, materials)
    paint_fine_eye(present[next(iter(balls))], colours)
    hide_replaced_parts(head)


def _new_eye(
    head: bpy.types.Object, side: str, ball: Ints, materials: list[Any]
) -> bpy.types.Object:
    """Make a fine eye that is as oval as the plain ball.

    It is in the head's own units, so that its scale is 1.
    """
    name = f"{head.name} Eye.{side.upper()}"
    matrix = model_to_local(head, model_of(head), scene_mm_per_unit(bpy.context.scene))
    matrix[:3, :3] /= bridge.mean_scale(matrix)
    eye = eye_in_ball(bridge.read_shape(mesh_of(head))[ball] @ matrix[:3, :3])
    if eye is None:
        raise HeadMorphError(f"An eyeball of '{head.name}' has been flattened. Reset its eyes.")
    centre, mesh, slots = eye
    matrix[:3, 3] = matrix[:3, :3] @ centre
    data = bridge.new_mesh(name, mesh)
    for material in materials:
        data.materials.append(material)
    data.polygons.foreach_set("material_index", slots.astype(np.int32))
    obj = bpy.data.objects.new(name, data)
    obj[EYE_KEY], obj.parent = side, head
    bridge.set_basis(obj, matrix)
    for collection in head.users_collection:
        collection.objects.link(obj)
    attach(obj, head, solid=True)
    return obj
