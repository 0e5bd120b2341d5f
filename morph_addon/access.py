"""Typed ways into Blender's data, where its stubs cannot know the type."""

from typing import TYPE_CHECKING, Any, Literal, cast

import bpy

if TYPE_CHECKING:
    from .properties import HeadProperties, SceneProperties

OperatorResult = set[Literal["RUNNING_MODAL", "CANCELLED", "FINISHED", "PASS_THROUGH", "INTERFACE"]]


def mesh_of(obj: bpy.types.Object) -> bpy.types.Mesh:
    return cast(bpy.types.Mesh, obj.data)


def lens_of(camera: bpy.types.Object) -> Any:
    return camera.data


def head_properties(head: bpy.types.Object) -> "HeadProperties":
    return head.headmorph  # type: ignore[attr-defined]


def scene_properties(scene: bpy.types.Scene) -> "SceneProperties":
    return scene.headmorph  # type: ignore[attr-defined]
