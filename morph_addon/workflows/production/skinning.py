"""Binding a head, its dense copy and what is attached to it, to its bones."""

from typing import Any, cast

import bpy
import numpy as np
from scipy import sparse

from ....core.expressions import EYE_BONES, bone_weights, strongest_weights
from ....core.geometry import Floats, subdivisions
from ...blender.access import mesh_of
from ...blender.groups import add_weights, read_group, write_group
from ...head.identity import DETAIL_KEY
from ...head.parts.attachments import EYE_KEY, attached_to
from ...head.parts.detail import detail_objects
from ...head.parts.rigs import MODIFIER, armature_modifiers, bone_names, rig_of
from ...head.shape.halves import Half
from ...head.shape.models import model_of
from .attachment import Attachment


def bind_head(head: bpy.types.Object, rig: bpy.types.Object) -> None:
    """Skin the head to the rig.

    Weights that it already has are kept, since the artist may have painted them.
    """
    if all(modifier.object != rig for modifier in armature_modifiers(head)):
        _add_modifier(head, rig)
    names, count = bone_names(head), len(mesh_of(head).vertices)
    _drop_copied_eye_weights(head, names)
    new = {n: own[:count] for n, own in _weights(head).items() if n not in head.vertex_groups}
    if (skull := names["head"]) not in new and new:
        # On a skinned character, the jaw and the eyes take their share from its own bones.
        facial = {names.get(role) for role in ("jaw", *EYE_BONES.values())}
        new = {name: weights for name, weights in new.items() if name in facial}
        _make_room(head, rig, skull, sum(new.values(), np.zeros(count)))
    for name, weights in new.items():
        write_group(head, name, np.flatnonzero(weights), weights[weights > 0.0])
    bind_followers(head)


def _drop_copied_eye_weights(head: bpy.types.Object, names: dict[str, str]) -> None:
    """Remove the eyes' vertex groups if Symmetrize has given both eyes to one bone and left the
    other's group empty."""
    groups = [
        names[role] for role in EYE_BONES.values() if names.get(role, "") in head.vertex_groups
    ]
    if not Half.of(head) and sum(read_group(head, name).any() for name in groups) < len(groups):
        for name in groups:
            head.vertex_groups.remove(head.vertex_groups[name])


def _make_room(head: bpy.types.Object, rig: bpy.types.Object, skull: str, taken: Floats) -> None:
    own, above = np.flatnonzero(taken), cast(Any, rig.data).bones[skull]
    for bone in (above, *above.parent_recursive[:2]) if len(own) else ():
        if bone.name in head.vertex_groups:
            weights = read_group(head, bone.name) * (1.0 - taken)
            head.vertex_groups[bone.name].remove(own.tolist())
            add_weights(head.vertex_groups[bone.name], own, weights[own])


def bind_followers(head: bpy.types.Object) -> None:
    """Bind the head's dense copy and attached objects to its rig, if it has one and they are not
    bound yet."""
    rig, names = rig_of(head), bone_names(head)
    for obj in (*detail_objects(head), *attached_to(head)) if "head" in names else ():
        if obj.library or rig in (rig_of(obj), carrier_of(obj)[0]):
            continue
        if (carrying := _carrying(head, obj)) is not None:
            weights = _weights(head)
            _skin(obj, rig, list(weights), carrying @ np.column_stack(list(weights.values())))
            continue
        unbind(obj)
        constraint: Any = obj.constraints.new("ARMATURE")
        constraint.name, target = MODIFIER, constraint.targets.new()
        role = EYE_BONES.get(cast(Any, obj).get(EYE_KEY), "head")
        target.target, target.subtarget = rig, names.get(role, names["head"])


def unbind(obj: bpy.types.Object) -> None:
    for stack in cast(Any, (obj.modifiers, obj.constraints)):
        if MODIFIER in stack:
            stack.remove(stack[MODIFIER])


def carrier_of(obj: bpy.types.Object) -> tuple[bpy.types.Object | None, str]:
    """The armature and the bone that carry an attached solid."""
    targets = getattr(obj.constraints.get(MODIFIER), "targets", ())
    return (targets[0].target, targets[0].subtarget) if targets else (None, "")


def skin_whole(obj: bpy.types.Object, rig: bpy.types.Object, bone: str) -> None:
    _skin(obj, rig, [bone], np.ones((len(mesh_of(obj).vertices), 1)))


def _weights(head: bpy.types.Object) -> dict[str, Floats]:
    return bone_weights(model_of(head, or_half=True), bone_names(head))


def _carrying(head: bpy.types.Object, obj: bpy.types.Object) -> Any:
    """The sparse map from the head's vertices to the object's, or None if it is to move whole."""
    model = model_of(head)
    carrying = sparse.eye_array(len(model.mean), format="csr")
    if obj in detail_objects(head):
        for step in subdivisions(model.polygons, len(model.mean), mesh_of(obj)[DETAIL_KEY]):
            carrying = step.linear @ carrying
        return carrying if carrying.shape[0] == len(mesh_of(obj).vertices) else None
    attachment = Attachment(obj)
    if attachment.is_solid or obj.type != "MESH" or not attachment.follow():
        return None
    return attachment.weights() @ carrying[attachment.skin]


def _skin(obj: bpy.types.Object, rig: bpy.types.Object, names: list[str], table: Floats) -> None:
    """Write the (V, names) `table` of weights into vertex groups, and bind the object to the
    rig."""
    for name, weights in zip(names, strongest_weights(table).T, strict=True):
        if name in obj.vertex_groups:
            obj.vertex_groups.remove(obj.vertex_groups[name])
        write_group(obj, name, np.flatnonzero(weights), weights[weights > 0.0])
    _add_modifier(obj, rig)


def _add_modifier(obj: bpy.types.Object, rig: bpy.types.Object) -> None:
    """Add the Armature modifier before any Subdivision, but after the Multires, Mirror and
    armatures that come first."""
    if MODIFIER not in obj.modifiers:
        first = [m.type in ("MULTIRES", "MIRROR", "ARMATURE") for m in obj.modifiers]
        obj.modifiers.new(MODIFIER, "ARMATURE")
        obj.modifiers.move(len(first), [*first, False].index(False))
    cast(Any, obj.modifiers[MODIFIER]).object = rig
