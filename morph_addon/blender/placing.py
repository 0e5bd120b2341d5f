"""Putting a new object where it can be seen."""

from collections.abc import Iterable
from typing import Any, cast

import bpy
from mathutils import Vector

from .access import mesh_of
from .objects import is_mesh

_PRIMITIVE_VERTICES = 1000  # a mesh with more may be a scan, which the head is meant to lie in
_ROOM = 9.0  # times the head's size, or 2.5 m: anything larger is the scene around it


def stand_clear(context: bpy.types.Context, head: Any, moved: Iterable[Any] = ()) -> None:
    """Lift a head or a scan onto a primitive that would hide it, such as a new scene's cube.

    `moved` are the objects to lift in its place, such as its parent.
    """
    context.view_layer.update()
    corners = [head.matrix_world @ Vector(corner) for corner in head.bound_box]
    for other in cast(Any, context.view_layer.objects):
        is_plain = is_mesh(other) and len(mesh_of(other).vertices) <= _PRIMITIVE_VERTICES
        if (
            not is_plain
            or not other.visible_get()
            or max(other.dimensions) > _ROOM * max(head.dimensions)
        ):
            continue
        inward = other.matrix_world.inverted_safe()
        hits = [(place := inward @ c, other.closest_point_on_mesh(place)) for c in corners]
        if all(
            found and (near - place).dot(normal) > 0.0 for place, (found, near, normal, _) in hits
        ):
            top = max((other.matrix_world @ Vector(corner)).z for corner in other.bound_box)
            for obj in moved or [head]:
                obj.location.z += top - min(corner.z for corner in corners)
            return
