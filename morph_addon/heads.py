"""Which objects are heads, and whether one can be edited."""

from typing import Any, cast

import bpy

from .access import mesh_of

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


def selected_objects(context: bpy.types.Context) -> list[bpy.types.Object]:
    """Until the view layer is updated, it lists a deleted object as None."""
    return [obj for obj in context.view_layer.objects.selected if obj is not None]


def chosen_head(context: bpy.types.Context) -> bpy.types.Object | None:
    """The active head, or else the only selected one."""
    objects = context.view_layer.objects
    if is_head(objects.active):
        return objects.active
    selected = [obj for obj in objects.selected if is_head(obj)]
    return selected[0] if len(selected) == 1 else None


def obstacle_to_editing(context: bpy.types.Context, head: bpy.types.Object | None) -> str | None:
    """A sentence for the user, or None if nothing is in the way."""
    if context.mode != "OBJECT":
        return "Switch to Object Mode first"
    if head is None:
        return None
    if head.library or mesh_of(head).library or mesh_of(head).override_library:
        return f"'{head.name}' is linked from another file: make it local first"
    return None


def obstacle_to_placing(context: bpy.types.Context, head: bpy.types.Object | None) -> str | None:
    """For work that suits the mesh to one object's place in the scene."""
    if head is not None and mesh_of(head).users - mesh_of(head).use_fake_user > 1:
        return f"'{head.name}' shares its mesh with another object: make it single-user first"
    return obstacle_to_editing(context, head)


def obstacle_to_reshaping(context: bpy.types.Context) -> str | None:
    head = chosen_head(context)
    return "Select a head first" if head is None else obstacle_to_editing(context, head)


def scene_heads(context: bpy.types.Context) -> list[bpy.types.Object]:
    return [obj for obj in context.scene.objects if is_head(obj)]


def make_active(context: bpy.types.Context, head: bpy.types.Object) -> None:
    for obj in selected_objects(context):
        obj.select_set(False)
    head.select_set(True)
    context.view_layer.objects.active = head


def scene_mm_per_unit(scene: bpy.types.Scene) -> float:
    units = scene.unit_settings
    # Blender keeps the scale in single precision, where 0.001 is not quite 0.001.
    return 1000.0 if units.system == "NONE" else float(f"{1000.0 * units.scale_length:.6g}")
