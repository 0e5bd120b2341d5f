"""Wire shapes for a head's bones, which stand clear of the skin and so can be picked.

They are objects in no scene, so nothing renders or exports them.
"""

from typing import Any, NamedTuple, cast

import bpy
import numpy as np

from ...head.parts.rigs import BONE_KEY

_KEY = "headmorph_bone_shape"
_SEGMENTS, _WIRE_PIXELS = 32, 2.5


class Ring(NamedTuple):
    """An oval around the bone's length, in which it is measured."""

    along: float  # from the bone's head
    radii: tuple[float, float]  # to the side, and across that
    colour: str  # one of the theme's bone colours


_YELLOW, _BLUE, _RED, _GREEN = "THEME09", "THEME04", "THEME01", "THEME03"
_RINGS = {
    "neck": Ring(-0.1, (0.8, 0.8), _YELLOW),  # a collar
    "head": Ring(1.0, (0.5, 0.6), _YELLOW),  # a halo
    "jaw": Ring(1.1, (0.26, 0.13), _GREEN),  # under the chin
    "eye.L": Ring(1.0, (0.45, 0.45), _BLUE),
    "eye.R": Ring(1.0, (0.45, 0.45), _RED),
    "eye_target": Ring(0.0, (2.2, 0.8), _GREEN),
}


def give_shapes(rig: bpy.types.Object, names: dict[str, str]) -> None:
    """Give a shape to each of those bones, by role, unless it has one or is a body's own."""
    for role in names.keys() & _RINGS.keys():
        bone, ring = cast(Any, rig.pose).bones[names[role]], _RINGS[role]
        if BONE_KEY in bone.bone and bone.custom_shape is None:
            bone.custom_shape, bone.custom_shape_wire_width = _shape(role, ring), _WIRE_PIXELS
            bone.bone.show_wire = True
            if bone.bone.color.palette == "DEFAULT":
                bone.bone.color.palette = ring.colour


def _shape(role: str, ring: Ring) -> bpy.types.Object:
    """All the rigs in a file share it."""
    for obj in bpy.data.objects:
        if cast(Any, obj).get(_KEY) == role and not obj.library:
            return obj
    mesh, (width, depth) = bpy.data.meshes.new(f"WGT-HeadMorph {role}"), ring.radii
    angles = np.linspace(0.0, 2.0 * np.pi, _SEGMENTS, endpoint=False)
    points = np.column_stack(
        [width * np.cos(angles), ring.along + 0 * angles, depth * np.sin(angles)]
    )
    edges = (np.arange(_SEGMENTS)[:, None] + [0, 1]) % _SEGMENTS
    mesh.from_pydata(points.tolist(), edges.tolist(), [])
    obj = bpy.data.objects.new(mesh.name, mesh)
    obj[_KEY] = role
    return obj
