"""Keeping attached objects up with their heads."""

from typing import Any

import bpy
from bpy.app.handlers import persistent

from ...head.attachments import attached_to, is_attached
from ...head.controls.links import followers, is_controls
from ...head.identity import is_head


@persistent
def _after_update(scene: bpy.types.Scene, graph: bpy.types.Depsgraph) -> None:
    concerned: list[bpy.types.Object] = []
    for update in graph.updates:
        obj: Any = update.id.original
        if not isinstance(obj, bpy.types.Object):
            continue
        # Controls have just moved their heads, and Blender reports no change made by a handler.
        for head in filter(is_head, followers(scene, obj) if is_controls(obj) else ()):
            concerned += attached_to(head)
        if update.is_updated_geometry:
            concerned += attached_to(obj) if is_head(obj) else []
            # It could not follow while it was being edited.
            concerned += [obj] if is_attached(obj) and is_head(obj.parent) else []
    for obj in dict.fromkeys(concerned):
        from .attachment import Attachment

        if (attachment := Attachment(obj)).can_follow():
            attachment.follow()


def start() -> None:
    bpy.app.handlers.depsgraph_update_post.append(_after_update)


def stop() -> None:
    bpy.app.handlers.depsgraph_update_post.remove(_after_update)
