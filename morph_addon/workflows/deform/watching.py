"""Keeping bound meshes up with their controls. While neither changes, this does no work."""

from typing import Any

import bpy
from bpy.app.handlers import persistent

from ...blender.access import mesh_of
from ...blender.objects import is_mesh
from ...head.controls.links import followers, is_bound, is_controls
from ...head.properties import head_properties

# Meshes whose vertex group may have been painted since it was read, by session_uid.
_repainted: set[int] = set()


def catch_up(obj: bpy.types.Object, *, new_limits: bool = False) -> None:
    """A problem is kept for the panel, and leaves the mesh as it is."""
    from ....core import HeadMorphError
    from ...head.controls.binding import Binding

    mesh, problem = mesh_of(obj), ""
    if obj.mode != "OBJECT":
        _repainted.add(mesh.session_uid)
    if mesh.is_editmode or mesh.library or obj.mode == "SCULPT":
        return
    try:
        binding = Binding(obj)
        binding.follow()
        if new_limits or (obj.mode == "OBJECT" and mesh.session_uid in _repainted):
            _repainted.discard(mesh.session_uid)
            binding.take_new_limits()
    except HeadMorphError as error:
        problem = str(error)
    if head_properties(obj).deform.problem != problem:
        head_properties(obj).deform.problem = problem


@persistent
def _after_update(scene: bpy.types.Scene, graph: bpy.types.Depsgraph) -> None:
    concerned: dict[Any, bpy.types.Object] = {}
    for update in graph.updates:
        obj: Any = update.id.original
        if not isinstance(obj, bpy.types.Object) or not is_mesh(obj):
            continue
        if update.is_updated_geometry and is_bound(obj):
            concerned.setdefault(obj.data, obj)
        if (update.is_updated_geometry or update.is_updated_transform) and is_controls(obj):
            concerned |= {follower.data: follower for follower in followers(scene, obj)}
    for obj in concerned.values():
        catch_up(obj)


def start() -> None:
    bpy.app.handlers.depsgraph_update_post.append(_after_update)


def stop() -> None:
    bpy.app.handlers.depsgraph_update_post.remove(_after_update)
