"""Add Eyes, Add Rig and Import Take."""

from pathlib import Path
from typing import Any, cast

import bpy
from bpy.props import BoolProperty, FloatVectorProperty, IntProperty, StringProperty

from ...blender.access import OperatorResult, mesh_of
from ...blender.objects import obstacle_to_placing, selected_objects
from ...head.identity import chosen_head, obstacle_to_reshaping
from ...head.parts.rigs import armature_modifiers, own_rig, rig_of
from ...ui import heat_map
from ...ui.operating import HeadOperator


class PlacingOperator(HeadOperator):
    @classmethod
    def obstacle(cls, context: bpy.types.Context) -> str | None:
        return obstacle_to_reshaping(context) or obstacle_to_placing(context, chosen_head(context))


class HEADMORPH_OT_add_eyes(PlacingOperator):
    """Replace the eyeballs by finer ones with a cornea, as objects attached to the head"""

    bl_idname = "headmorph.add_eyes"
    bl_label = "Add Eyes"

    iris: FloatVectorProperty(
        name="Iris",
        description="Its colour. If not given, as the scan or the photos showed it",
        subtype="COLOR_GAMMA",
        min=0.0,
        max=1.0,
        options={"SKIP_SAVE"},
    )

    def run(self, context: bpy.types.Context) -> None:
        from dataclasses import replace

        from ...blender.shaders import has_only_relief
        from ...head.appearance.controls import set_controls
        from ...head.appearance.maps import eye_colours_of
        from ...head.shape.live_head import LiveHead
        from .eyes import add_fine_eyes
        from .skinning import bind_followers

        head = LiveHead(chosen_head(context)).object
        colours = eye_colours_of(head)
        if is_given := self.properties.is_property_set("iris"):
            colours = replace(colours, iris=tuple(self.iris))
        self.iris = colours.iris  # for the panel that adjusts the last operation
        context.view_layer.update()
        add_fine_eyes(head, colours)
        if is_given:
            set_controls(head, {"iris": colours.iris})
        bind_followers(head)
        # Their iris is in a texture. But a bare normal map would then show as the skin's colour.
        if self.options.is_invoke and not any(map(has_only_relief, mesh_of(head).materials)):
            heat_map.show_textures()


class HEADMORPH_OT_add_rig(PlacingOperator):
    """Add bones for the neck, head, jaw and eyes. They go into a body's armature if selected"""

    bl_idname = "headmorph.add_rig"
    bl_label = "Add Rig"

    armature: StringProperty(
        name="Body",
        description="The armature to add the bones to. If empty, a selected one, or else a new one",
        options={"SKIP_SAVE"},
    )
    bone: StringProperty(
        name="Under",
        description="The body's bone that carries the neck. If empty, its active one",
        options={"SKIP_SAVE"},
    )

    def run(self, context: bpy.types.Context) -> None:
        from ...head.shape.live_head import LiveHead
        from . import armature
        from .skinning import bind_head

        live, (body, parent) = LiveHead(chosen_head(context)), self._body(context)
        head = live.object
        context.view_layer.update()
        armature.wanted_bones(head)  # which refuses before anything has changed
        if body is not None:
            armature.check_body(head, body, parent)
        earlier = own_rig(head)
        rig = body or rig_of(head) or armature.new_armature(head)
        armature.add_bones(head, rig, parent)
        bind_head(head, rig)
        if body is not None:
            armature.hand_over(head, body, earlier)
        if "jawOpen" not in live.model.expressions:
            self.warn(["The jaw's bone moves nothing: the model has no jawOpen to weight it by."])

    def _body(self, context: bpy.types.Context) -> tuple[bpy.types.Object | None, str]:
        from ....core import HeadMorphError
        from ....core.model import neckline_of
        from ...head.shape.models import model_of
        from .armature import skull_bone

        rig = rig_of(chosen_head(context))
        bodies = [obj for obj in selected_objects(context) if obj.type == "ARMATURE"]
        if self.armature and self.armature not in context.scene.objects:
            raise HeadMorphError(f"The scene has no object named '{self.armature}'.")
        bodies = [context.scene.objects[self.armature]] if self.armature else bodies
        # A character's own armature, but not that of a mesh's controls.
        own = [] if rig else [m.object for m in armature_modifiers(chosen_head(context))]
        own = [body for body in own if skull_bone(chosen_head(context), body)]
        is_character = neckline_of(model_of(chosen_head(context), or_half=True)) is not None
        if not bodies and is_character:
            bodies = own
        bodies = [body for body in bodies if body != rig]
        if len(bodies) > 1:
            raise HeadMorphError("Several armatures are selected. Select only the body's.")
        if not bodies and self.bone and rig is None:
            raise HeadMorphError(f"Name the armature that has the bone '{self.bone}' too.")
        if not bodies:
            return None, ""
        active = getattr(getattr(cast(Any, bodies[0].data), "bones", None), "active", None)
        return bodies[0], self.bone or (active.name if active else "")


class HEADMORPH_OT_import_take(HeadOperator):
    """Animate the head's keys and bones by a CSV from Live Link Face"""

    bl_idname = "headmorph.import_take"
    bl_label = "Import Live Link Face"
    bl_options = {"UNDO"}

    filepath: StringProperty(name="File", description="The take's .csv", subtype="FILE_PATH")
    frame: IntProperty(
        name="Start",
        description="The frame at which it begins. If not given, the scene's first",
        default=1,
        options={"SKIP_SAVE"},
    )
    mirror: BoolProperty(name="Mirror", description="Exchange left and right")
    filter_glob: StringProperty(default="*.csv", options={"HIDDEN"})

    def invoke(self, context: bpy.types.Context, _event: bpy.types.Event) -> OperatorResult:
        self.frame = context.scene.frame_start
        context.window_manager.fileselect_add(self)
        return {"RUNNING_MODAL"}

    def run(self, context: bpy.types.Context) -> None:
        from ....core.formats import read_take
        from .takes import perform

        path, scene = Path(bpy.path.abspath(self.filepath)), context.scene
        take = read_take(path).mirrored() if self.mirror else read_take(path)
        start = self.frame if self.properties.is_property_set("frame") else scene.frame_start
        self.warn(perform(scene, chosen_head(context), take, path.stem, start))


CLASSES = (HEADMORPH_OT_add_eyes, HEADMORPH_OT_add_rig, HEADMORPH_OT_import_take)
