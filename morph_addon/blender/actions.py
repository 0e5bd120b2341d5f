"""Whole curves of key frames."""

from collections.abc import Mapping
from typing import Any

import bpy
import numpy as np

from ...core.geometry import Floats

_LINEAR = 1  # Blender's number for that interpolation


def give_action(
    owner: Any, name: str, frames: Floats, curves: Mapping[str, Floats]
) -> bpy.types.Action:
    """Give the owner a new action from `curves`, which are (N, channels) by data path.

    Its earlier action is kept in the file.
    """
    animation = owner.animation_data or owner.animation_data_create()
    if animation.action and not animation.action.library:
        animation.action.use_fake_user = True
    action: Any = bpy.data.actions.new(name)
    animation.action = action
    for path, values in curves.items():
        for index, channel in enumerate(values.T):
            if hasattr(action, "fcurve_ensure_for_datablock"):  # from Blender 4.4
                curve = action.fcurve_ensure_for_datablock(owner, path, index=index)
            else:
                curve = action.fcurves.new(path, index=index)
            points = curve.keyframe_points
            points.add(len(frames))
            points.foreach_set("co", np.column_stack([frames, channel]).astype("f4").ravel())
            points.foreach_set("interpolation", np.full(len(frames), _LINEAR, np.int32))
            curve.update()
    return action


def curves_of(action: Any) -> list[bpy.types.FCurve]:
    """All the curves of an action, which may be None. From Blender 4.4 they lie in layers."""
    if not getattr(action, "layers", None):
        return list(getattr(action, "fcurves", ()))
    bags = (bag for layer in action.layers for strip in layer.strips for bag in strip.channelbags)
    return [curve for bag in bags for curve in bag.fcurves]
