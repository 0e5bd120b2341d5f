"""A head's brows and lashes, as attached objects."""

from dataclasses import replace as replaced
from typing import Any, cast

import bpy
import numpy as np

from ....core.assembly import Part, grow_hair
from ....core.geometry import as_linear
from ....core.texturing import Appearance, CapturedSkin
from ...blender import bridge, shaders
from ...blender.access import mesh_of
from ...blender.objects import scene_mm_per_unit
from ...blender.removal import remove_with_data
from ...head.appearance.controls import changed_controls, made_with, note_made
from ...head.parts.attachments import GROWN_KEY, grown_part
from ...head.shape.fingerprints import is_as_written, notice_applied_transform
from ...head.shape.models import model_of
from ...head.shape.placement import model_to_local
from .attachment import Attachment, attach
from .masks import hide_replaced_parts
from .roots import has_moved, note_arms, write_roots
from .skinning import bind_followers, unbind

# The controls that change each part's mesh. The others change its colours at most.
_SHAPING = {
    "Brows": {"brow_thickness", "brow_arch", "age", "seed"},
    "Lashes": {"lash_length", "age", "seed"},
}
_COLOUR_KEY = "headmorph_colour"  # on a part's material: the colour that we last gave it


def grow(
    head: bpy.types.Object,
    name: str,
    appearance: Appearance,
    captured: CapturedSkin | None,
    *,
    replace: bool = False,
    if_changed: bool = False,
) -> list[str]:
    """Give the head "Brows" or "Lashes", or grow those that it has again. Returns any warning.

    With `if_changed`, those that it has get a new mesh only if their controls call for one.
    """
    model, obj = model_of(head), grown_part(head, name)
    to_local = model_to_local(head, model, scene_mm_per_unit(bpy.context.scene))
    shape = bridge.transformed(np.linalg.inv(to_local), bridge.read_shape(mesh_of(head)))
    part = grow_hair(name, model, shape, appearance, captured)
    if obj is not None:
        _recolour(obj, part)
        if if_changed and not changed_controls(obj, appearance) & _SHAPING[name]:
            return []
        if not replace and _is_edited(obj):
            return [f"Kept '{obj.name}', which you have edited. Delete it to grow it again."]
    obj = _with_mesh(head, obj, part, to_local)
    write_roots(mesh_of(obj), model, part.anchors)
    note_made(obj, appearance, count=len(part.mesh.vertices))
    unbind(obj)
    attach(obj, head, solid=False)
    note_arms(mesh_of(obj), Attachment(obj).arms())
    bind_followers(head)
    if name == "Lashes":
        hide_replaced_parts(head)
    return []


def _with_mesh(
    head: bpy.types.Object, obj: bpy.types.Object | None, part: Part, to_local: Any
) -> bpy.types.Object:
    """The part's object with a new mesh. One that exists keeps its name and materials."""
    name, vertices = f"{head.name} {part.name}", bridge.transformed(to_local, part.mesh.vertices)
    mesh = bridge.new_mesh(name, replaced(part.mesh, vertices=vertices))
    if np.linalg.det(to_local) < 0.0:
        mesh.flip_normals()
    earlier = list(mesh_of(obj).materials) if obj else []
    for slot, look in enumerate(part.materials):
        material: Any = earlier[slot] if slot < len(earlier) else None
        if material is None:
            material = shaders.material_like(f"{head.name} {look.name}", look)
            material[_COLOUR_KEY] = list(material.diffuse_color)
        mesh.materials.append(material)
    mesh.polygons.foreach_set("material_index", part.slots.astype(np.int32))
    if obj is None:
        obj = bpy.data.objects.new(name, mesh)
        obj[GROWN_KEY], obj.parent = part.name, head
        for collection in head.users_collection:
            collection.objects.link(obj)
        return obj
    old, obj.data = mesh_of(obj), mesh
    if not old.users:
        remove_with_data([old])
        mesh.name = name
    bridge.set_basis(obj, np.eye(4))
    bridge.set_parent_inverse(obj, np.eye(4))
    return obj


def _recolour(obj: bpy.types.Object, part: Part) -> None:
    """A material that the artist has recoloured is left alone, and a shared one is copied first."""
    for slot, look in zip(cast(Any, obj).material_slots, part.materials, strict=False):
        shader = shaders.shader_of(slot.material)
        if shader is None or look.is_blended or _COLOUR_KEY not in slot.material:
            continue
        given = list(slot.material[_COLOUR_KEY])
        is_ours = np.allclose(shader.inputs["Base Color"].default_value, given)
        if is_ours and not np.allclose(as_linear(np.array(look.colour)), given[:3], atol=1e-5):
            if slot.material.users > 1:
                slot.material = slot.material.copy()
            shaders.set_colour(slot.material, look.colour)
            slot.material[_COLOUR_KEY] = list(slot.material.diffuse_color)


def _is_edited(obj: bpy.types.Object) -> bool:
    """Whether the artist has changed its vertices or its shape keys, or added a key."""
    attachment, mesh = Attachment(obj), mesh_of(obj)
    if len(mesh.vertices) != made_with(obj).get("count") or not attachment.follow():
        return True
    notice_applied_transform(mesh)
    keys = mesh.shape_keys.key_blocks[1:] if mesh.shape_keys else ()
    return has_moved(mesh, attachment.arms()) or not all(is_as_written(mesh, key) for key in keys)
