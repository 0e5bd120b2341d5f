"""Marks on a mesh: empties that are its children, each named for its landmark or its pair."""

import math
import re
from typing import Any, cast

import bpy

CORRECTION_KEY = "headmorph_correction"  # on an empty that is a pin or a curve's point
_FIRM_KEY = "headmorph_firm"
_SEEN_KEY = "headmorph_mark_place"  # where it was last seen: under its parent, and in the world
_STILL = 0.01  # of its display size, or about 0.02 mm


def landmark_empties(obj: bpy.types.Object) -> dict[str, bpy.types.Object]:
    """The object's landmark empties by name, without the number that Blender adds to a repeated
    name."""
    empties = [child for child in obj.children if child.type == "EMPTY" and not child.children]
    empties = [empty for empty in empties if CORRECTION_KEY not in cast(Any, empty)]
    return {re.sub(r"\.\d+$", "", empty.name).lower(): empty for empty in empties}


def put_mark(
    context: bpy.types.Context, obj: bpy.types.Object, name: str, place: Any, *, firm: bool = False
) -> None:
    """Put a landmark's empty at `place`, in world space.

    A fit meets a firm mark closely, and is only guided by the others.
    """
    empty = landmark_empties(obj).get(name)
    if empty is None:
        empty = new_empty(context, obj, name)
        empty.show_name = True
    context.view_layer.update()
    move_empty(empty, place)
    empty[_FIRM_KEY] = firm
    cast(Any, empty).pop(_SEEN_KEY, None)
    context.view_layer.update()
    notice_move(empty)


def new_empty(context: bpy.types.Context, obj: bpy.types.Object, name: str) -> bpy.types.Object:
    """Add a small empty as a child of the object."""
    empty = bpy.data.objects.new(name, None)
    context.collection.objects.link(empty)
    corners = list(zip(*obj.bound_box, strict=True))
    empty.parent = obj
    empty.empty_display_size = 0.005 * max(max(axis) - min(axis) for axis in corners)
    return empty


def move_empty(empty: bpy.types.Object, place: Any) -> None:
    """Move a child to `place`, in world space."""
    above = empty.parent.matrix_world @ empty.matrix_parent_inverse
    empty.location = above.inverted_safe() @ place


def notice_move(empty: Any) -> None:
    """Make a mark firm if the artist has moved it. Any other object is left alone.

    Moving its parent changes only its place in the world, and Apply only that under its parent.
    """
    if empty.type != "EMPTY" or _FIRM_KEY not in empty or empty.library:
        return
    local, world = empty.matrix_parent_inverse @ empty.matrix_basis, empty.matrix_world
    seen = list(empty.get(_SEEN_KEY, ()))
    is_moved = bool(seen) and all(
        math.dist(matrix.translation, before)
        > _STILL * empty.empty_display_size * matrix.median_scale
        for matrix, before in ((local, seen[:3]), (world, seen[3:]))
    )
    if is_moved:
        empty[_FIRM_KEY] = True
    empty[_SEEN_KEY] = [*local.translation, *world.translation]


def is_firm(empty: bpy.types.Object) -> bool:
    return bool(cast(Any, empty).get(_FIRM_KEY))
