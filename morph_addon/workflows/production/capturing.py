"""Capture from Video."""

from pathlib import Path
from typing import TYPE_CHECKING

import bpy
from bpy.props import BoolProperty, IntProperty, StringProperty

from ...blender.access import OperatorResult
from ...blender.objects import find_object
from ...head.identity import chosen_head, obstacle_to_reshaping
from ...ui.operating import BrowsingOperator, QuietJob

if TYPE_CHECKING:
    from ....core import Take


class HEADMORPH_OT_capture(BrowsingOperator):
    """Animate the head's keys and bones by the face in a video, which may be anybody's"""

    bl_idname = "headmorph.capture"
    bl_label = "Capture from Video"

    filepath: StringProperty(
        name="File", description="A clip of a face", subtype="FILE_PATH", options={"SKIP_SAVE"}
    )
    frame: IntProperty(
        name="Start",
        description="The frame at which it begins. If not given, the scene's first",
        default=1,
        options={"SKIP_SAVE"},
    )
    mirror: BoolProperty(name="Mirror", description="Exchange left and right")
    sound: BoolProperty(name="Sound", description="Add the clip's sound to the scene", default=True)
    filter_movie: BoolProperty(default=True, options={"HIDDEN"})
    filter_folder: BoolProperty(default=True, options={"HIDDEN"})

    @classmethod
    def obstacle(cls, context: bpy.types.Context) -> str | None:
        return obstacle_to_reshaping(context)

    def lacks_files(self) -> bool:
        return not self.filepath

    def invoke(self, context: bpy.types.Context, event: bpy.types.Event) -> OperatorResult:
        if not self.properties.is_property_set("frame"):
            self.frame = context.scene.frame_start
        return super().invoke(context, event)

    def new_job(self, context: bpy.types.Context) -> QuietJob:
        from ....core.photos import capture_steps
        from ...blender.decoding import Clip
        from .takes import check_can_perform

        check_can_perform(chosen_head(context))
        clip = Clip(Path(bpy.path.abspath(self.filepath)))
        return QuietJob(capture_steps(clip), chosen_head(context).name)

    def keep(self, context: bpy.types.Context, job: QuietJob, take: "Take") -> None:
        from dataclasses import replace

        from ....core.runtime import run_to_end
        from ...blender.sounds import add_sound
        from .keys import KeyTransfer
        from .takes import has_keys_for, perform

        path, scene, head = (
            Path(bpy.path.abspath(self.filepath)),
            context.scene,
            find_object(job.subject),
        )
        start = self.frame if self.properties.is_property_set("frame") else scene.frame_start
        if not has_keys_for(head, take):
            self.warn(run_to_end(KeyTransfer(head).steps()).keep(head, replace=False))
        shown = replace(
            take.mirrored() if self.mirror else take, skipped=0
        )  # it has its own warning
        self.warn([*take.warnings, *perform(scene, head, shown, path.stem, start)])
        if self.sound:
            add_sound(scene, path, start)


CLASSES = (HEADMORPH_OT_capture,)
