"""Marks on a mesh: empties that are its children, each named for its landmark or its pair."""

import re
from typing import Any, cast

import bpy

_FIRM_KEY = "headmorph_firm"


def landmark_empties(obj: bpy.types.Object) -> dict[str, bpy.types.Object]:
    """By name, less the number that Blender adds to a second object of the same name."""
    empties = [child for child in obj.children if child.type == "EMPTY" and not child.children]
    return {re.sub(r"\.\d+$", "", empty.name).lower(): empty for empty in empties}


def put_mark(
    context: bpy.types.Context, obj: bpy.types.Object, name: str, place: Any, *, firm: bool = False
) -> None:
    """`place` is in the world. A firm mark is met closely, where the others only guide."""
    empty = landmark_empties(obj).get(name)
    if empty is None:
        empty = bpy.data.objects.new(name, None)
        context.collection.objects.link(empty)
        empty.parent, empty.show_name = obj, True
        corners = list(zip(*obj.bound_box, strict=True))
        empty.empty_display_size = 0.005 * max(max(axis) - min(axis) for axis in corners)
    context.view_layer.update()
    empty.location = (obj.matrix_world @ empty.matrix_parent_inverse).inverted_safe() @ place
    empty[_FIRM_KEY] = firm
    context.view_layer.update()


def is_firm(empty: bpy.types.Object) -> bool:
    return bool(cast(Any, empty).get(_FIRM_KEY))
