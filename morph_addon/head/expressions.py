"""A head's expression keys, and telling those that we made from those that the artist changed."""

from typing import Any, cast

import bpy
import numpy as np

from ...core.geometry import Floats, lengths
from ..blender import bridge
from ..blender.access import mesh_of

_MARKS_KEY = "headmorph_expressions"


def write_expressions(
    obj: bpy.types.Object, offsets: dict[str, Floats], *, replace: bool = False
) -> list[str]:
    """Values and animation stay. Returns the names of the artist's own keys that were kept."""
    mesh: Any = obj.data
    shape, kept = bridge.read_shape(mesh), []
    marks = dict(mesh.get(_MARKS_KEY, {}))
    for name, offset in offsets.items():
        key = mesh.shape_keys.key_blocks.get(name) if mesh.shape_keys else None
        if key is None:
            key = bridge.add_key(obj, name, shape)
        elif not replace and abs(_mark(bridge.read_key(key) - shape) - marks.get(name, 9.0)) > 2e-5:
            kept.append(name)
            continue
        bridge.write_key(key, shape + offset)
        marks[name] = _mark(bridge.read_key(key) - shape)
    mesh[_MARKS_KEY] = marks
    mesh.update()
    return kept


def expression_keys(obj: bpy.types.Object) -> list[bpy.types.ShapeKey]:
    keys, ours = mesh_of(obj).shape_keys, cast(Any, obj.data).get(_MARKS_KEY, ())
    return [key for key in keys.key_blocks if key.name in ours] if keys else []


def drive_keys(follower: bpy.types.Object, leader: bpy.types.Object, names: list[str]) -> None:
    """By drivers that need neither Python nor the add-on."""
    for name in names:
        key = mesh_of(follower).shape_keys.key_blocks[name]
        key.driver_remove("value")
        driver = cast(Any, key.driver_add("value")).driver
        driver.type, target = "AVERAGE", driver.variables.new().targets[0]
        target.id_type, target.id = "KEY", mesh_of(leader).shape_keys
        target.data_path = target.id.key_blocks[name].path_from_id("value")


def _mark(offsets: Floats) -> float:
    """A number that sculpting changes, but a turn, a resize and an edit of the basis do not."""
    sizes = lengths(offsets).astype(np.float64)
    return float(
        sizes @ np.random.default_rng(0).uniform(-1, 1, len(sizes)) / (sizes.sum() + 1e-30)
    )
