"""The armatures of a copy that is to be exported."""

from typing import Any

import bpy
import numpy as np

from ....core.geometry import Floats
from ...blender import bridge
from ...blender.actions import curves_of
from ...head.parts.rigs import armature_modifiers


def rigs_of(obj: bpy.types.Object) -> list[bpy.types.Object]:
    return [modifier.object for modifier in armature_modifiers(obj)]


def moved_rig(
    context: bpy.types.Context, rig: bpy.types.Object, move: Floats
) -> list[bpy.types.Object]:
    """A copy of the rig with `move` applied in world space, followed by an empty if the copy needs
    one as its parent."""
    copy = rig.copy()
    copy.name, copy.hide_viewport = f"{rig.name} Export", False
    copy.constraints.clear()
    _freeze_outside_constraints(rig, copy)
    copy.parent, copy.parent_type = None, "OBJECT"
    context.scene.collection.objects.link(copy)
    if not _moves_itself(rig):
        bridge.set_world_matrix(copy, move @ bridge.world_matrix(rig))
        return [copy]
    # Its keys may set its own transform on every frame, so the move goes above it.
    root = bpy.data.objects.new(f"{rig.name} Root", None)
    context.scene.collection.objects.link(root)
    above = bridge.world_matrix(rig) @ np.linalg.pinv(np.array(rig.matrix_basis))
    bridge.set_world_matrix(root, move @ above)
    copy.parent = root
    bridge.set_parent_inverse(copy, np.eye(4))
    return [copy, root]


def _moves_itself(rig: bpy.types.Object) -> bool:
    """Whether its animation may move the object, and not only its bones."""
    animation = rig.animation_data
    if animation is None:
        return False
    curves = [*animation.drivers, *curves_of(animation.action)]
    return bool(animation.nla_tracks) or any(not c.data_path.startswith("pose.") for c in curves)


def _freeze_outside_constraints(rig: bpy.types.Object, copy: bpy.types.Object) -> None:
    """Fix the present pose of bones that track other objects, which stay behind when the rig
    moves."""
    bones: Any = copy.pose.bones
    targets = {getattr(c, "target", None) for bone in bones for c in bone.constraints}
    if targets <= {None, rig, copy}:
        return
    for bone in bones:
        posed = rig.pose.bones[bone.name]
        bone.matrix_basis = rig.convert_space(
            pose_bone=posed, matrix=posed.matrix, from_space="POSE", to_space="LOCAL"
        )
        for constraint in list(bone.constraints):
            bone.constraints.remove(constraint)
