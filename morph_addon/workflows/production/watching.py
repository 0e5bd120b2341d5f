"""Keeping attached objects, bones and the keys' fingerprints up with their heads."""

from contextlib import suppress
from typing import Any

import bpy
from bpy.app.handlers import persistent

from ...head.controls.links import followers, is_controls
from ...head.identity import is_detail, is_head
from ...head.parts.attachments import attached_to, is_attached
from ...head.parts.rigs import has_our_bones, rig_of

_PAUSE_SECONDS = 0.2
_behind: set[str] = set()
_is_catching_up = False


@persistent
def _after_update(scene: bpy.types.Scene, graph: bpy.types.Depsgraph) -> None:
    attached: list[bpy.types.Object] = []
    heads: list[bpy.types.Object] = []
    for update in graph.updates:
        obj: Any = update.id.original
        if not isinstance(obj, bpy.types.Object):
            continue
        # Controls have just moved their heads, and Blender reports no change made by a handler.
        for head in filter(is_head, followers(scene, obj) if is_controls(obj) else ()):
            attached += attached_to(head)
            heads.append(head)
        heads += [obj] if is_head(obj) else []
        attached += [obj] if is_attached(obj) and is_head(obj.parent) else []
        if update.is_updated_geometry and is_head(obj):
            attached += attached_to(obj)
        is_ours = is_head(obj) or is_detail(obj) or is_attached(obj)
        if update.is_updated_geometry and is_ours and getattr(obj.data, "shape_keys", None):
            from ...head.shape.fingerprints import notice_applied_transform

            notice_applied_transform(obj.data)
    _follow(attached)
    if names := {head.name for head in heads if head.modifiers and not head.library}:
        _ask_to_catch_up(names)


@persistent
def _after_load(_path: str) -> None:
    """Note how things stand in a file from an earlier release, so that the first change shows."""
    for armature in bpy.data.armatures:
        if has_our_bones(armature) and not armature.library:
            from .bone_places import note_unseen_bones

            note_unseen_bones(armature)
    for obj in bpy.data.objects:
        if is_attached(obj) and is_head(obj.parent) and obj.constraints and not obj.library:
            from .attachment import note_centre

            note_centre(obj)


def _follow(attached: list[bpy.types.Object]) -> None:
    for obj in dict.fromkeys(attached):
        from .attachment import Attachment

        Attachment(obj).follow()


def _ask_to_catch_up(names: set[str]) -> None:
    """Schedule `catch_up` for those heads.

    Moving bones takes Edit Mode, so a window waits for a pause. A script has no timers, and catches
    up at once.
    """
    if _is_catching_up:
        return
    _behind.update(names)
    if bpy.app.background:
        _catch_up()
        return
    if bpy.app.timers.is_registered(_catch_up):
        bpy.app.timers.unregister(_catch_up)
    bpy.app.timers.register(_catch_up, first_interval=_PAUSE_SECONDS)


def _catch_up() -> float | None:
    global _is_catching_up
    context = bpy.context
    is_busy = any(window.modal_operators for window in context.window_manager.windows)
    if context.mode != "OBJECT" or is_busy:
        return _PAUSE_SECONDS
    heads: list[Any] = [context.scene.objects.get(name) for name in _behind]
    _behind.clear()
    _is_catching_up = True
    try:
        for head in filter(is_head, heads):
            if rig_of(head) or any(m.name.startswith("HeadMorph") for m in head.modifiers):
                catch_up(head)
    finally:
        _is_catching_up = False
    return None


def catch_up(head: bpy.types.Object) -> None:
    """Move the head's bones, and renew the weights and masks of what it has gained or lost."""
    from ....core import HeadMorphError
    from .armature import follow
    from .masks import has_stale_masks, hide_replaced_parts
    from .skinning import bind_followers

    with suppress(HeadMorphError):  # a head that has lost its model keeps its rig as it is
        follow(head)
        bind_followers(head)
        if has_stale_masks(head):
            hide_replaced_parts(head)


def start() -> None:
    bpy.app.handlers.depsgraph_update_post.append(_after_update)
    bpy.app.handlers.load_post.append(_after_load)


def stop() -> None:
    bpy.app.handlers.depsgraph_update_post.remove(_after_update)
    bpy.app.handlers.load_post.remove(_after_load)
    if bpy.app.timers.is_registered(_catch_up):
        bpy.app.timers.unregister(_catch_up)
