"""The levels of detail of a copy, as further objects."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any, cast

import bpy
import numpy as np

from ....core.assembly import Level, levels_of
from ...blender import bridge
from ...blender.access import mesh_of
from ...blender.groups import read_group, write_group
from .copies import copy_keys

_COLOURS = ("color", 4, np.float32)
# For each kind of attribute that a file can hold: its field, its width and its type of number.
_FIELDS: dict[str, tuple[str, int, Any]] = {
    "FLOAT2": ("vector", 2, np.float32),
    "BYTE_COLOR": _COLOURS,
    "FLOAT_COLOR": _COLOURS,
    "BOOLEAN": ("value", 1, bool),
    "INT": ("value", 1, np.int32),
}


def level_copies(
    copy: bpy.types.Object, count: int, mm_per_unit: float
) -> Iterator[bpy.types.Object]:
    """Each is in no collection. It is yielded before it is filled, for the caller to remove."""
    whole = mesh_of(copy)
    mesh, shapes = bridge.read_mesh(whole), bridge.read_keys(whole)
    moves = (mm_per_unit * (shape - shapes[0]) for shape in shapes[1:])
    in_mm = replace(mesh, vertices=mm_per_unit * mesh.vertices)
    weights = {group.name: read_group(copy, group.name) for group in copy.vertex_groups}
    for level in levels_of(in_mm, moves, bridge.read_material_slots(whole), count):
        lighter = copy.copy()
        bare = replace(level.mesh, vertices=mesh.vertices[level.vertices], uvs=None)
        lighter.data = bridge.new_mesh(whole.name, bare)
        yield lighter
        for material in whole.materials:
            mesh_of(lighter).materials.append(material)
        _copy_attributes(whole, mesh_of(lighter), level)
        for name, own in weights.items():
            kept = own[level.vertices]
            write_group(lighter, name, np.flatnonzero(kept), kept[kept > 0.0])
        copy_keys(whole, lighter, [shape[level.vertices] for shape in shapes])


def _copy_attributes(whole: Any, lighter: Any, level: Level) -> None:
    """UV maps, colours, and each face's material and shading."""
    sources = {"POINT": level.vertices, "CORNER": level.corners, "FACE": level.faces}
    for attribute in whole.attributes:
        name, kind, domain = attribute.name, attribute.data_type, attribute.domain
        if name.startswith(".") or kind not in _FIELDS or domain not in sources:
            continue
        field, width, number = _FIELDS[kind]
        values = np.empty((len(attribute.data), width), number)
        attribute.data.foreach_get(field, values.ravel())
        added = lighter.attributes.get(name) or lighter.attributes.new(name, kind, domain)
        added.data.foreach_set(field, values[sources[domain]].ravel())
    for layer in whole.uv_layers:
        own = cast(Any, lighter.uv_layers[layer.name])
        own.active, own.active_render = layer.active, layer.active_render
    for field in ("active_color_name", "default_color_name"):
        setattr(lighter.attributes, field, getattr(whole.attributes, field))
    lighter.update()
