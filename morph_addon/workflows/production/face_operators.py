"""Neutral, the emotions, keying the face, and adding its visemes and correctives."""

from collections.abc import Collection
from typing import Any

import bpy
from bpy.props import BoolProperty, EnumProperty, FloatProperty, StringProperty

from ...blender.access import mesh_of
from ...head.identity import chosen_head, obstacle_to_reshaping
from ...head.parts.attachments import attached_to
from ...ui.operating import HeadOperator, ReportingOperator
from .posing import face_keys, insert_keyframes, keys_named, rest_bones, set_values

EMOTION_ITEMS = (
    ("HAPPINESS", "Happy", "A smile that raises the cheeks"),
    ("SADNESS", "Sad", "Raised inner brows, and the mouth's corners down"),
    ("ANGER", "Angry", "Lowered brows, a glare and pressed lips"),
    ("FEAR", "Afraid", "Raised and knitted brows, wide eyes and stretched lips"),
    ("SURPRISE", "Surprised", "Raised brows, wide eyes and a dropped jaw"),
    ("DISGUST", "Disgusted", "A wrinkled nose and a raised upper lip"),
)
_NO_KEYS = "Press Add Expressions first"


class PosingOperator(ReportingOperator):
    """It changes no geometry, so it works in any mode."""

    needs_keys = True

    @classmethod
    def obstacle(cls, context: bpy.types.Context) -> str | None:
        if (head := chosen_head(context)) is None:
            return "Select a head first"
        if mesh_of(head).library:
            return f"'{head.name}' is linked from another file: make it local first"
        return _NO_KEYS if cls.needs_keys and not mesh_of(head).shape_keys else None


class HEADMORPH_OT_neutral(PosingOperator):
    """Set the face's keys to 0 and its bones to rest. Keyframes and your own shape keys stay"""

    bl_idname = "headmorph.neutral"
    bl_label = "Neutral"
    needs_keys = False

    def run(self, context: bpy.types.Context) -> None:
        from ...head.shape.expressions import baked_expression

        head = chosen_head(context)
        set_values(head, {key.name: 0.0 for key in face_keys(head)})
        rest_bones(head)
        if baked_expression(head):
            self.warn([f"The scan's expression is in the head's rest shape. {_NO_KEYS}."])


class HEADMORPH_OT_set_emotion(PosingOperator):
    """Set the face's sliders to one of the six basic emotions. The gaze and the visemes stay"""

    bl_idname = "headmorph.set_emotion"
    bl_label = "Set Emotion"

    emotion: EnumProperty(name="Emotion", description="Which one to show", items=EMOTION_ITEMS)
    strength: FloatProperty(
        name="Strength",
        description="How much of it to show",
        default=1.0,
        min=0.0,
        max=1.0,
        options={"SKIP_SAVE"},
    )

    @classmethod
    def description(cls, _context: bpy.types.Context, properties: Any) -> str:
        return next(said for name, _, said in EMOTION_ITEMS if name == properties.emotion)

    def run(self, context: bpy.types.Context) -> None:
        from ....core import HeadMorphError
        from ....core.expressions import EMOTIONS

        head, pose = chosen_head(context), EMOTIONS[self.emotion.lower()]
        names = [k.name for k in face_keys(head) if not k.name.startswith(("eyeLook", "viseme_"))]
        if not pose.keys() & names:
            raise HeadMorphError(f"'{head.name}' has none of ARKit's keys to set. {_NO_KEYS}.")
        set_values(head, {name: self.strength * pose.get(name, 0.0) for name in names})
        if missing := [name for name in pose if name not in names]:
            self.warn([f"These keys are missing, or have drivers: {', '.join(missing)}."])


class HEADMORPH_OT_key_face(PosingOperator):
    """Insert a keyframe on every slider of the face, at the present frame"""

    bl_idname = "headmorph.key_face"
    bl_label = "Key All"
    bl_options = {"UNDO"}

    names: StringProperty(
        name="Keys",
        description="The shape keys' names, with commas between. If empty, all of the face's",
        options={"SKIP_SAVE"},
    )

    @classmethod
    def description(cls, _context: bpy.types.Context, properties: Any) -> str:
        names = properties.names.replace(",", " and ")
        return f"Insert a keyframe on {names}, at the present frame" if names else ""

    def run(self, context: bpy.types.Context) -> None:
        from ....core import HeadMorphError

        head, names = chosen_head(context), [name.strip() for name in self.names.split(",")]
        if self.names and (missing := [name for name in names if not keys_named(head, [name])]):
            raise HeadMorphError(f"'{head.name}' has no shape key named '{missing[0]}'.")
        insert_keyframes(keys_named(head, names) if self.names else face_keys(head))


class DerivingOperator(HeadOperator):
    replace: BoolProperty(
        name="Replace",
        description="Also overwrite keys of those names that you have made or sculpted",
        options={"SKIP_SAVE"},
    )

    @classmethod
    def obstacle(cls, context: bpy.types.Context) -> str | None:
        obstacle = obstacle_to_reshaping(context)
        return obstacle or (None if mesh_of(chosen_head(context)).shape_keys else _NO_KEYS)

    def add(self, head: bpy.types.Object, names: Collection[str]) -> None:
        from ....core import HeadMorphError
        from .attachment import share_expressions
        from .derived_keys import write_derived_keys
        from .keys import kept_keys_warnings, model_for_keys

        model_for_keys(head)
        self.warn(kept_keys_warnings(write_derived_keys(head, names, replace=self.replace)))
        if not keys_named(head, names):
            raise HeadMorphError(f"'{head.name}' lacks ARKit's keys to mix them from. {_NO_KEYS}.")
        for obj in attached_to(head):
            share_expressions(obj)


class HEADMORPH_OT_add_visemes(DerivingOperator):
    """Add a shape key for each of the 15 standard visemes, mixed from the head's own keys"""

    bl_idname = "headmorph.add_visemes"
    bl_label = "Add Visemes"

    def run(self, context: bpy.types.Context) -> None:
        from ....core.expressions import VISEMES

        self.add(chosen_head(context), VISEMES)


class HEADMORPH_OT_add_correctives(DerivingOperator):
    """Add driven shape keys that stop the lids and the lips from crossing when keys are mixed"""

    bl_idname = "headmorph.add_correctives"
    bl_label = "Add Correctives"

    def run(self, context: bpy.types.Context) -> None:
        from ....core.expressions import CORRECTIVES

        self.add(chosen_head(context), CORRECTIVES)


CLASSES = (
    HEADMORPH_OT_neutral,
    HEADMORPH_OT_set_emotion,
    HEADMORPH_OT_key_face,
    HEADMORPH_OT_add_visemes,
    HEADMORPH_OT_add_correctives,
)
