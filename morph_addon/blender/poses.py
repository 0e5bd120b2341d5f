"""Keeping a pose that has no keyframe yet, which any change of frame would undo."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import bpy
import numpy as np

_POSE = ("location", "rotation_quaternion", "rotation_euler", "rotation_axis_angle", "scale")


@contextmanager
def keeping_poses(scene: bpy.types.Scene) -> Iterator[None]:
    """Restore the frame, and the animated objects, bones and keys. None of them may be removed."""
    objects = [obj for obj in scene.objects if not obj.library]
    movers = [own for obj in objects if obj.animation_data for own in (obj, *_bones(obj))]
    keyed = [keys for keys in bpy.data.shape_keys if keys.animation_data and not keys.library]
    values: list[Any] = [(own, field, getattr(own, field)[:]) for own in movers for field in _POSE]
    values += [(key, "value", key.value) for keys in keyed for key in keys.key_blocks]
    frame = scene.frame_current, scene.frame_subframe
    try:
        yield
    finally:
        if frame != (scene.frame_current, scene.frame_subframe):
            scene.frame_set(frame[0], subframe=frame[1])
        for owner, field, value in values:
            if not np.array_equal(getattr(owner, field), value):
                setattr(owner, field, value)


def _bones(obj: bpy.types.Object) -> list[Any]:
    return list(obj.pose.bones) if obj.pose else []
