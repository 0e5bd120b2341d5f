"""A clip's sound as a strip in the scene's sequencer."""

from pathlib import Path
from typing import Any

import bpy


def add_sound(scene: bpy.types.Scene, path: Path, start: int) -> None:
    """Add it on a free channel, unless the clip is silent or its sound starts there already."""
    editor: Any = scene.sequence_editor or scene.sequence_editor_create()
    strips = editor.strips if hasattr(editor, "strips") else editor.sequences  # before Blender 4.4
    for strip in (strip for strip in strips if strip.type == "SOUND" and strip.sound):
        if Path(bpy.path.abspath(strip.sound.filepath)) == path and strip.frame_start == start:
            return
    earlier, channel = set(bpy.data.sounds), 1 + max((own.channel for own in strips), default=0)
    try:
        strip = strips.new_sound(path.stem, str(path), channel, start)
    except RuntimeError:
        strip = None
    if strip is None or strip.frame_duration <= 1:
        if strip is not None:
            strips.remove(strip)
        bpy.data.batch_remove(list(set(bpy.data.sounds) - earlier))
