"""Setting and keying the values of a head's shape keys, which are all the state that a pose has."""

from collections.abc import Iterable, Mapping
from typing import Any, cast

import bpy

from ...blender.access import mesh_of
from ...head.parts.rigs import BONE_KEY, bone_names, rig_of

_ROTATIONS = {"QUATERNION": "rotation_quaternion", "AXIS_ANGLE": "rotation_axis_angle"}


def keys_named(head: bpy.types.Object, names: Iterable[str]) -> list[Any]:
    """Those of the keys that the head has."""
    keys = mesh_of(head).shape_keys
    return [keys.key_blocks[name] for name in names if keys and name in keys.key_blocks]


def face_keys(head: bpy.types.Object) -> list[Any]:
    """The expressions, visemes and keys from scans, less those that a driver sets."""
    from ...head.shape.expressions import expression_keys
    from ...head.shape.models import named_model

    names = [*named_model(head).expressions, *(key.name for key in expression_keys(head))]
    animation = getattr(mesh_of(head).shape_keys, "animation_data", None)
    driven = {curve.data_path for curve in animation.drivers} if animation else set()
    keys = keys_named(head, dict.fromkeys(names))
    return [key for key in keys if key.path_from_id("value") not in driven]


def set_values(head: bpy.types.Object, values: Mapping[str, float]) -> None:
    """With Auto Keying on, they are keyed too."""
    keys = keys_named(head, values)
    for key in keys:
        key.value = values[key.name]
    if bpy.context.scene.tool_settings.use_keyframe_insert_auto:
        insert_keyframes(keys)


def insert_keyframes(keys: Iterable[Any]) -> None:
    for key in keys:
        key.keyframe_insert("value")


def rest_bones(head: bpy.types.Object) -> None:
    """Clear the pose of the bones that were made for the head. A body's own keep theirs."""
    rig = rig_of(head)
    if rig is None or rig.library:
        return
    for bone in (cast(Any, rig.pose).bones[name] for name in bone_names(head).values()):
        if BONE_KEY in bone.bone:
            bone.matrix_basis = bone.matrix_basis.Identity(4)
            if bpy.context.scene.tool_settings.use_keyframe_insert_auto:
                rotation = _ROTATIONS.get(bone.rotation_mode, "rotation_euler")
                for path in ("location", rotation, "scale"):
                    bone.keyframe_insert(path, group=bone.name)
