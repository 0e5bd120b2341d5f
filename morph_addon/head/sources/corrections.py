"""The corrections that a .blend holds, as the core takes them."""

import bpy
import numpy as np

from ....core import Corrections, MorphableModel
from ....core.geometry import Floats
from ...blender import bridge
from ...blender.groups import read_group
from ..properties import head_properties
from ..shape.halves import whole_values
from .correction_points import PIN, RELAXED_GROUP, correction_points


def scan_corrections(
    scan: bpy.types.Object, head: bpy.types.Object | None, model: MorphableModel
) -> Corrections:
    """The scan's pins and curves, in the world, and what was relaxed on the head."""
    pins: dict[int | str, Floats] = {}
    curves: dict[str, list[Floats]] = {}
    for (kind, number), empty in correction_points(scan, len(model.mean)).items():
        place = bridge.current_matrix(empty)[:3, 3]
        if kind == PIN:
            pins[number] = place
        else:
            curves.setdefault(kind, []).append(place)
    relaxed = None
    if head is not None and RELAXED_GROUP in head.vertex_groups:
        relaxed = whole_values(head, read_group(head, RELAXED_GROUP))
    lines = {name: np.array(points) for name, points in curves.items()}
    return Corrections(pins=pins, curves=lines, relaxed=relaxed)


def frozen_weights(head: bpy.types.Object) -> Floats | None:
    """The (V,) weights of the head's frozen group, or None if it has none."""
    name = head_properties(head).frozen_group
    return whole_values(head, read_group(head, name)) if name else None
