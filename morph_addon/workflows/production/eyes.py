"""Fine eyes, which stand in for a head's own eyeballs."""

from dataclasses import replace
from typing import Any

import bpy
import numpy as np

from ....core import HeadMorphError
from ....core.expressions import Eye, eyes_of
from ....core.geometry import pieces_of
from ....core.texturing import SURFACES, EyeColours, fine_eye
from ...blender import bridge, shaders
from ...blender.access import mesh_of
from ...blender.objects import scene_mm_per_unit
from ...head.attachments import EYE_KEY, fine_eyes
from ...head.detail import detail_objects
from ...head.maps import paint_fine_eye
from ...head.models import model_of
from ...head.placement import model_to_local
from .attachment import attach

_MASK, _GROUP = "HeadMorph Plain Eyes", "plain_eyes"


def add_fine_eyes(head: bpy.types.Object, colours: EyeColours) -> None:
    """If it has them already, they are painted anew."""
    eyes = eyes_of(model_of(head))
    if not eyes:
        raise HeadMorphError(
            f"The model of '{head.name}' has no plain eyeballs to replace. Keep its own eyes, or "
            "fit a starter head to it."
        )
    present = {obj[EYE_KEY]: obj for obj in fine_eyes(head)}
    materials = [m for obj in list(present.values())[:1] for m in mesh_of(obj).materials] or [
        shaders.matte("HeadMorph Eyeball", SURFACES["Sclera"].colour),
        bpy.data.materials.get("HeadMorph Cornea") or shaders.wet_film("HeadMorph Cornea"),
    ]
    for eye in eyes:
        if eye.side not in present:
            present[eye.side] = _new_eye(head, eye, materials)
    paint_fine_eye(present[eyes[0].side], colours)
    if materials[0] and not materials[0].users:
        bpy.data.materials.remove(materials[0])
    hide_plain_eyes(head)


def hide_plain_eyes(head: bpy.types.Object) -> None:
    """By a modifier, so that the mesh keeps its vertices. With no fine eyes, they are shown."""
    sides = [obj[EYE_KEY] for obj in fine_eyes(head)]
    balls = [eye.ball for eye in eyes_of(model_of(head)) if eye.side in sides]
    for obj in (head, *detail_objects(head)):
        if _GROUP in obj.vertex_groups:
            obj.vertex_groups.remove(obj.vertex_groups[_GROUP])
        if not balls:
            if _MASK in obj.modifiers:
                obj.modifiers.remove(obj.modifiers[_MASK])
            continue
        pieces = pieces_of(bridge.read_triangles(mesh_of(obj)), len(mesh_of(obj).vertices))
        hidden = np.flatnonzero(np.isin(pieces, pieces[np.concatenate(balls)]))
        obj.vertex_groups.new(name=_GROUP).add(hidden.tolist(), 1.0, "REPLACE")
        mask: Any = obj.modifiers.get(_MASK) or obj.modifiers.new(_MASK, "MASK")
        mask.vertex_group, mask.invert_vertex_group = _GROUP, True


def has_stale_masks(head: bpy.types.Object) -> bool:
    """Whether the fine eyes have been deleted, or a dense copy has been made since."""
    is_wanted = bool(fine_eyes(head))
    return any((_MASK in obj.modifiers) != is_wanted for obj in detail_objects(head)) or (
        _MASK in head.modifiers and not is_wanted
    )


def _new_eye(head: bpy.types.Object, eye: Eye, materials: list[Any]) -> bpy.types.Object:
    """In the head's own units, so that its scale is 1."""
    (mesh, slots), name = fine_eye(), f"{head.name} Eye.{eye.side.upper()}"
    centre, radius = eye.sphere(bridge.read_shape(mesh_of(head)).astype(np.float64))
    matrix = model_to_local(head, model_of(head), scene_mm_per_unit(bpy.context.scene))
    matrix[:3, :3] /= bridge.mean_scale(matrix)
    matrix[:3, 3] = centre
    data = bridge.new_mesh(name, replace(mesh, vertices=radius * mesh.vertices))
    for material in materials:
        data.materials.append(material)
    data.polygons.foreach_set("material_index", slots.astype(np.int32))
    obj = bpy.data.objects.new(name, data)
    obj[EYE_KEY], obj.parent = eye.side, head
    bridge.set_basis(obj, matrix)
    for collection in head.users_collection:
        collection.objects.link(obj)
    attach(obj, head, solid=True, on=eye.ball)
    return obj
