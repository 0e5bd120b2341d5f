"""Pins and the points of curves: empties that are children of the scan, and so go where it goes."""

from typing import Any, cast

import bpy
from mathutils import Vector

from ...blender.access import mesh_of
from ...blender.marks import CORRECTION_KEY, move_empty, new_empty

PIN = "pin"  # the kind of a pin's point. Any other kind is a curve's name.
RELAXED_GROUP = "HeadMorph Relaxed"
FROZEN_GROUP = "HeadMorph Frozen"

Point = tuple[str, int]  # its kind, and its vertex or its number along the curve


def correction_points(scan: bpy.types.Object, vertex_count: int) -> dict[Point, bpy.types.Object]:
    """The scan's points for heads with that many vertices, in order."""
    notes = [(cast(Any, child).get(CORRECTION_KEY), child) for child in scan.children]
    found = {
        (note["kind"], note["number"]): child
        for note, child in notes
        if note and note["vertices"] == vertex_count
    }
    return dict(sorted(found.items(), key=lambda item: item[0]))


def points_of(scan: bpy.types.Object, head: bpy.types.Object) -> dict[Point, bpy.types.Object]:
    return correction_points(scan, len(mesh_of(head).vertices))


def put_point(
    context: bpy.types.Context,
    scan: bpy.types.Object,
    head: bpy.types.Object,
    point: Point,
    place: Any,
) -> None:
    """Put the point at `place` in the world, and add it if it is new."""
    empty = points_of(scan, head).get(point)
    if empty is None:
        empty, count = new_empty(context, scan, point_name(point)), len(mesh_of(head).vertices)
        empty[CORRECTION_KEY] = {"kind": point[0], "number": point[1], "vertices": count}
        empty.empty_display_size /= 2
    context.view_layer.update()
    move_empty(empty, Vector(place))
    context.view_layer.update()


def point_name(point: Point) -> str:
    return f"{point[0]} {point[1]}"


def place_of(empty: bpy.types.Object) -> Vector:
    return empty.matrix_world.translation.copy()
