"""Dragging a landmark in the viewport, with the face following."""

from collections.abc import Mapping
from typing import Any

import bpy
from bpy.props import BoolProperty, FloatVectorProperty, StringProperty
from mathutils import Vector

from ...blender.access import mesh_of
from ...head.identity import chosen_head, obstacle_to_reshaping
from ...head.properties import scene_properties
from ...ui.pointing import DraggingOperator, Handles


class HEADMORPH_OT_drag_landmark(DraggingOperator):
    """Move a landmark, with the face following as it does in the population"""

    bl_idname = "headmorph.drag_landmark"
    bl_label = "Drag Landmark"

    landmark: StringProperty(name="Landmark", description="Its name, such as prn or ch_l")
    position: FloatVectorProperty(
        name="Position", description="Where it goes, in the world", subtype="TRANSLATION"
    )
    mirror: BoolProperty(
        name="Mirror",
        description="Move the other side's landmark too. If not given, as in the panel",
        options={"SKIP_SAVE"},
    )

    @classmethod
    def description(cls, _context: bpy.types.Context, properties: Any) -> str:
        return f"Drag {properties.landmark or 'a landmark'}, and the face follows"

    @classmethod
    def obstacle(cls, context: bpy.types.Context) -> str | None:
        return obstacle_to_reshaping(context)

    def run(self, context: bpy.types.Context) -> None:
        from ....core import HeadMorphError

        if not self.properties.is_property_set("position"):
            raise HeadMorphError("Give the position that the landmark is to go to.")
        self.warn(self._drag(context))

    def grab(self, context: bpy.types.Context) -> Any:
        from ....core.anthropometry import landmark_position
        from ...blender import bridge
        from ...head.sliders.edits import editable

        live = editable(chosen_head(context))
        self._before = (
            bridge.read_shape(mesh_of(live.object)),
            bridge.read_keys(mesh_of(live.object)),
        )
        return live.to_world(landmark_position(live.model, live.vertices, self.landmark))

    def move(self, context: bpy.types.Context, _pixel: Vector, position: Vector) -> None:
        self.position = position
        self.cancel(context)  # so that the result depends on where the mouse is, not on its path
        self._drag(context)

    def cancel(self, context: bpy.types.Context) -> None:
        from ...blender import bridge

        bridge.write_shape(mesh_of(chosen_head(context)), *self._before)

    def _drag(self, context: bpy.types.Context) -> tuple[str, ...]:
        import numpy as np

        from ....core import drag_landmark
        from ...head.sliders.edits import (
            apply_edit,
            editable,
            is_stylised,
            locked_keys,
            locked_side,
            response,
        )

        if not self.properties.is_property_set("mirror"):
            self.mirror = scene_properties(context.scene).sliders.mirror
        live = editable(chosen_head(context))
        edit = drag_landmark(
            live.model,
            live.vertices,
            self.landmark,
            live.from_world(np.array(self.position)),
            mirror=self.mirror,
            locked=locked_keys(live),
            response=response(),
            character=live.character,
            side=locked_side(live),
            stylised=is_stylised(),
        )
        return apply_edit(live, edit)


class HEADMORPH_GGT_landmarks(Handles):
    bl_label = "Head Landmarks"
    operator = HEADMORPH_OT_drag_landmark.bl_idname

    @classmethod
    def poll(cls, context: bpy.types.Context) -> bool:
        is_wanted = scene_properties(context.scene).sliders.show_landmarks
        return (
            is_wanted and not obstacle_to_reshaping(context) and chosen_head(context).visible_get()
        )

    def points(self, context: bpy.types.Context) -> Mapping[str, Any]:
        import numpy as np

        from ....core import HeadMorphError
        from ....core.anthropometry import facing_landmarks
        from ...head.shape.live_head import LiveHead

        try:
            live = LiveHead(chosen_head(context))
            to_viewer = np.array(context.region_data.view_rotation @ Vector((0.0, 0.0, 1.0)))
            return facing_landmarks(live.model, live.to_world(live.vertices), to_viewer)
        except HeadMorphError:
            return {}


CLASSES = (HEADMORPH_OT_drag_landmark, HEADMORPH_GGT_landmarks)
