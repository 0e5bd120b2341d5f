"""The way to what `morph_addon/properties.py` registers on every object and scene."""

from typing import Any, Literal

import bpy


def head_properties(head: bpy.types.Object) -> Any:
    return head.headmorph  # type: ignore[attr-defined]


def chosen_side() -> Literal["left", "right"] | None:
    side = scene_properties(bpy.context.scene).sliders.side
    return None if side == "BOTH" else side.lower()


def scene_properties(scene: bpy.types.Scene) -> Any:
    return scene.headmorph  # type: ignore[attr-defined]
