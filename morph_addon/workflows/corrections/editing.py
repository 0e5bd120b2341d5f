"""Adding, moving and removing the points of corrections, and reading the artist's selection."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import bpy
import numpy as np

from ....core import HeadMorphError, feature_curves
from ....core.geometry import Floats
from ...blender import bridge
from ...blender.access import mesh_of
from ...blender.groups import read_group
from ...head.shape.models import model_of
from ...head.sources.correction_points import Point, place_of, points_of, put_point
from ...head.sources.fitted import FittedHead

_LID_POINTS, _LIP_POINTS = 5, 7  # a lid is one arch, and a lip has a bow in the middle


def add_curve(
    context: bpy.types.Context, head: bpy.types.Object, scan: bpy.types.Object, name: str
) -> None:
    """Put a curve's points where the head has that line now. It replaces any on the same line."""
    fitted = FittedHead(context, head, scan)
    curves = feature_curves(fitted.model)
    if name not in curves:
        raise HeadMorphError(f"'{head.name}' has no opening in its skin for '{name}'. Use pins.")
    own = {chain.tobytes() for chain in curves[name].chains}
    rivals = {n for n, curve in curves.items() if own & {c.tobytes() for c in curve.chains}}
    bpy.data.batch_remove([e for (kind, _), e in points_of(scan, head).items() if kind in rivals])
    points = curves[name].points(fitted.shape, _LID_POINTS if "lid" in name else _LIP_POINTS)
    for number, place in enumerate(bridge.transformed(fitted.to_scan, points)):
        put_point(context, scan, head, (name, number), place.tolist())


def move_point(
    context: bpy.types.Context,
    head: bpy.types.Object,
    scan: bpy.types.Object,
    point: Point,
    place: Any,
) -> None:
    """Move a point. An upper and a lower curve share their corners, which move together."""
    if not np.isfinite(place).all():
        raise HeadMorphError("The position must be three finite numbers.")
    (kind, number), points = point, points_of(scan, head)
    last = max((n for k, n in points if k == kind), default=0)
    side, _, line = kind.partition("_")
    twin = f"{'lower' if side == 'upper' else 'upper'}_{line}", number
    for own in (point, *([twin] if twin in points and number in (0, last) else [])):
        put_point(context, scan, head, own, place)


def places_of(head: bpy.types.Object, scan: bpy.types.Object) -> dict[Point, Any]:
    return {point: place_of(empty) for point, empty in points_of(scan, head).items()}


def restore_places(
    context: bpy.types.Context,
    head: bpy.types.Object,
    scan: bpy.types.Object,
    places: dict[Point, Any],
) -> None:
    """Put the points back as `places_of` found them."""
    bpy.data.batch_remove([e for point, e in points_of(scan, head).items() if point not in places])
    now = places_of(head, scan)
    for point, place in places.items():
        if now.get(point) != place:
            put_point(context, scan, head, point, place)


def chosen_weights(head: bpy.types.Object, group: str) -> Floats:
    """The (V,) weights of that vertex group, or with no name, 1 on the selected vertices."""
    model_of(head)  # which puts renumbered vertices back in order
    if group:
        weights = read_group(head, group)
    else:
        is_selected = np.empty(len(mesh_of(head).vertices), bool)
        mesh_of(head).vertices.foreach_get("select", is_selected)
        weights = 1.0 * is_selected
    if not (weights >= 0.5).any():
        raise HeadMorphError(
            f"No vertex has a weight of 0.5 or more in '{group}'. Assign some."
            if group
            else "No vertex is selected. Select some in Edit Mode."
        )
    if (weights >= 0.5).all():  # as on a new head, where nobody has selected anything
        raise HeadMorphError("Every vertex is chosen. Select a part of the head in Edit Mode.")
    return weights


def add_to_group(head: bpy.types.Object, name: str, weights: Floats) -> None:
    active = head.vertex_groups.active_index
    group = head.vertex_groups.get(name) or head.vertex_groups.new(name=name)
    group.add(np.flatnonzero(weights >= 0.5).tolist(), 1.0, "REPLACE")
    head.vertex_groups.active_index = max(active, 0)


@contextmanager
def in_object_mode(context: bpy.types.Context) -> Iterator[None]:
    """Leave Edit or Sculpt Mode for a while, since a mesh's arrays are stale in them."""
    mode = context.object.mode if context.object else "OBJECT"
    if mode != "OBJECT":
        bpy.ops.object.mode_set(mode="OBJECT")
    try:
        yield
    finally:
        if mode != "OBJECT":
            bpy.ops.object.mode_set(mode=mode)
