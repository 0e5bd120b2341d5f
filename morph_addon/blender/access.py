"""Typed ways into Blender's data, where its stubs cannot know the type."""

from typing import Any, Literal, cast

import bpy

OperatorResult = set[Literal["RUNNING_MODAL", "CANCELLED", "FINISHED", "PASS_THROUGH", "INTERFACE"]]


def mesh_of(obj: bpy.types.Object) -> bpy.types.Mesh:
    return cast(bpy.types.Mesh, obj.data)


def lens_of(camera: bpy.types.Object) -> Any:
    return camera.data
