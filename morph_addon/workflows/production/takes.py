"""A captured take as actions on a head's keys and bones."""

from typing import Any

import bpy
import numpy as np
from scipy.spatial.transform import Rotation

from ....core import HeadMorphError
from ....core.assembly import bone_turns
from ....core.expressions import check_has_expressions
from ....core.formats import Take
from ....core.geometry import Floats
from ...blender import bridge
from ...blender.access import mesh_of
from ...blender.actions import give_action
from ...head.parts.rigs import bone_names, rig_of
from ...head.shape.models import named_model
from .armature import model_to_world


def has_keys_for(head: bpy.types.Object, take: Take) -> bool:
    keys = mesh_of(head).shape_keys
    return bool(keys) and any(key.name.lower() in take.weights for key in keys.key_blocks)


def check_can_perform(head: bpy.types.Object) -> None:
    if not mesh_of(head).shape_keys:
        check_has_expressions(named_model(head))


def perform(
    scene: bpy.types.Scene, head: bpy.types.Object, take: Take, name: str, start: int
) -> list[str]:
    """Animate the head by a take, from frame `start` at the take's own speed.

    Returns what could not be shown.
    """
    keys, rig, warnings = mesh_of(head).shape_keys, rig_of(head), []
    blocks = {key.name.lower(): key for key in keys.key_blocks[1:]} if keys else {}
    shown = {n: blocks[n] for n in take.weights if n in blocks}
    if not shown:
        raise HeadMorphError(
            f"'{head.name}' has no key that the take names. Add Expressions first."
        )
    if missing := [n for n, weights in take.weights.items() if n not in shown and weights.any()]:
        warnings.append(f"The head has no keys for {', '.join(missing)}.")
    if take.skipped:
        warnings.append(f"{take.skipped} rows had no face, or no later time, and were bridged.")
    frames: Floats = float(start) + take.times * scene.render.fps / scene.render.fps_base
    curves = {key.path_from_id("value"): take.weights[n][:, None] for n, key in shown.items()}
    give_action(keys, f"{name} Face", frames, curves)

    rotations = bone_turns(take, has_look_keys=any(name.startswith("eyelook") for name in shown))
    if rotations and rig is None:
        warnings.append("The take turns the head too. To have that, add a rig before the take.")
    elif rotations:
        give_action(rig, f"{name} Bones", frames, _bone_curves(head, rotations))
    scene.frame_end = max(scene.frame_end, int(np.ceil(frames[-1])))
    return warnings


def _bone_curves(head: bpy.types.Object, rotations: dict[str, Rotation]) -> dict[str, Floats]:
    rig, names, curves = rig_of(head), bone_names(head), {}
    to_rig = bridge.orthogonal_part(
        np.linalg.pinv(bridge.current_matrix(rig)) @ model_to_world(head)
    )
    for role in rotations.keys() & names.keys():
        bone: Any = rig.pose.bones[names[role]]
        to_bone = np.array(bone.bone.matrix_local)[:3, :3].T @ to_rig
        vectors = rotations[role].as_rotvec() @ to_bone.T * np.linalg.det(to_bone)
        rotation = Rotation.from_rotvec(vectors)
        if bone.rotation_mode in ("QUATERNION", "AXIS_ANGLE"):
            bone.rotation_mode = "QUATERNION"
            curves[bone.path_from_id("rotation_quaternion")] = np.roll(
                rotation.as_quat(), 1, axis=1
            )
        else:
            angles, order = rotation.as_euler(bone.rotation_mode.lower()), list(bone.rotation_mode)
            curves[bone.path_from_id("rotation_euler")] = angles[:, np.argsort(order)]
    return curves
