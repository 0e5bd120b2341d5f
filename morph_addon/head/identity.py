"""Which objects are heads, and which one is chosen."""

from typing import Any, cast

import bpy

from ..blender.objects import obstacle_to_editing

# A custom property of the mesh, so that it follows the mesh through copies and into other files.
MODEL_KEY = "headmorph_model"
STARTER_MODEL, FILE_MODEL = "starter", "file"
DETAIL_KEY = "headmorph_detail"  # on the dense copy of a head: its levels of subdivision
MODEL_PATH_KEY = "headmorph_model_path"
PACKED_MODEL_KEY = "headmorph_packed_model"  # a text block that holds the file's bytes


def is_head(obj: bpy.types.Object | None) -> bool:
    return obj is not None and obj.type == "MESH" and MODEL_KEY in cast(Any, obj.data)


def is_detail(obj: bpy.types.Object | None) -> bool:
    return obj is not None and obj.type == "MESH" and DETAIL_KEY in cast(Any, obj.data)


def chosen_head(context: bpy.types.Context) -> bpy.types.Object | None:
    """The active head, or else the only selected one."""
    objects = context.view_layer.objects
    if is_head(objects.active):
        return objects.active
    selected = [obj for obj in objects.selected if is_head(obj)]
    return selected[0] if len(selected) == 1 else None


def obstacle_to_reshaping(context: bpy.types.Context) -> str | None:
    head = chosen_head(context)
    return "Select a head first" if head is None else obstacle_to_editing(context, head)


def scene_heads(context: bpy.types.Context) -> list[bpy.types.Object]:
    return [obj for obj in context.scene.objects if is_head(obj)]
