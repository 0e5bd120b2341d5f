"""Controls as bones. A DFFD is skinning with bones that only translate, so nothing is lost."""

from typing import Any

import bpy
import numpy as np
from scipy import sparse

from ....core.geometry import Floats
from ...blender import bridge
from ...blender.groups import write_group
from ...blender.objects import make_active
from ...head.controls.binding import Binding
from ...head.controls.generation import let_go


def convert_to_armature(context: bpy.types.Context, bindings: list[Binding]) -> bpy.types.Object:
    """The bones stand at the controls' rest, and are posed to where the controls are now."""
    controls, rest, positions = bindings[0].controls, bindings[0].rest, bindings[0].positions
    matrix = bridge.current_matrix(controls)
    # An object cannot hold the shear that a parent may give, so the bones take the world's axes.
    origin = matrix[:3, 3]
    heads, moves = rest @ matrix[:3, :3].T, (positions - rest) @ matrix[:3, :3].T
    root, *names = _unused_names([binding.object for binding in bindings], len(rest))
    rig = _new_rig(context, f"{bindings[0].object.name} Rig", origin, root, names, heads)
    for name, move in zip(names, moves, strict=True):
        rig.pose.bones[name].location = move
    for binding in bindings:
        obj, weights = binding.object, binding.weights()
        to_local = np.linalg.inv(bridge.current_matrix(obj)[:3, :3])
        binding.displace(-(weights @ moves) @ to_local.T)
        _skin(obj, rig, weights, root, names)
    _make_parent(rig, [binding.object for binding in bindings])
    for binding in bindings:
        let_go(binding.object)
    return rig


def _unused_names(objects: list[bpy.types.Object], count: int) -> list[str]:
    taken, stem = {group.name for obj in objects for group in obj.vertex_groups}, "control"
    while any(name.startswith(f"{stem}_") for name in taken):
        stem += "+"
    return [f"{stem}_root", *(f"{stem}_{number:03}" for number in range(count))]


def _new_rig(
    context: bpy.types.Context,
    name: str,
    origin: Floats,
    root: str,
    names: list[str],
    heads: Floats,
) -> bpy.types.Object:
    armature = bpy.data.armatures.new(name)
    armature.display_type = "STICK"
    rig = bpy.data.objects.new(name, armature)
    rig.location = origin.tolist()
    context.collection.objects.link(rig)
    make_active(context, rig)
    bpy.ops.object.mode_set(mode="EDIT")
    # Along +Y, a bone's own axes are the armature's.
    length = np.array([0.0, 0.02 * (np.ptp(heads, axis=0).max() or 1.0), 0.0])
    parent = armature.edit_bones.new(root)
    parent.tail = 4 * length
    for bone_name, head in zip(names, heads, strict=True):
        bone = armature.edit_bones.new(bone_name)
        bone.head, bone.tail, bone.parent = head, head + length, parent
    bpy.ops.object.mode_set(mode="OBJECT")
    return rig


def _skin(
    obj: bpy.types.Object,
    rig: bpy.types.Object,
    weights: sparse.csr_array,
    root: str,
    names: list[str],
) -> None:
    columns = sparse.csc_array(weights)
    for name, start, end in zip(names, columns.indptr[:-1], columns.indptr[1:], strict=True):
        write_group(obj, name, columns.indices[start:end], columns.data[start:end])
    # Blender scales a vertex's weights up to 1, so the root takes what a vertex group leaves.
    left = 1.0 - weights.sum(axis=1)
    write_group(obj, root, np.flatnonzero(left > 1e-5), left[left > 1e-5])
    modifier: Any = obj.modifiers.new("HeadMorph Controls", "ARMATURE")
    modifier.object = rig
    obj.modifiers.move(len(obj.modifiers) - 1, 0)


def _make_parent(rig: bpy.types.Object, objects: list[bpy.types.Object]) -> None:
    """Exporters look for the armature among the parents, so it takes the first mesh's place."""
    parent = objects[0].parent
    if parent in objects or objects[0].parent_type != "OBJECT":
        return
    for obj in objects:
        if obj.parent == parent and obj.parent_type == "OBJECT":
            bridge.reparent(obj, rig)
    if parent is not None:
        rig.parent = parent
        bridge.set_parent_inverse(rig, np.linalg.inv(bridge.current_matrix(parent)))
