"""Adopt, showing the landmarks that it found, and saving its model."""

from pathlib import Path
from typing import TYPE_CHECKING, Any

import bpy
from bpy.props import StringProperty
from mathutils import Vector

from ...blender.access import OperatorResult
from ...blender.marks import landmark_empties, put_mark
from ...blender.objects import is_mesh, obstacle_to_editing
from ...head.identity import chosen_head, is_detail
from ...ui.operating import HeadOperator, SteppedOperator, draw_job_button
from ...ui.overwriting import FileWriter
from ...ui.sidebar import ToolPanel, draw_paragraph

if TYPE_CHECKING:
    from .job import AdoptJob

# Those that decide where lids, lips, nose, chin and ears are.
_MIDDLE, _SIDES = ("prn", "sn", "ls", "li", "gn"), ("en", "ex", "ps", "pi", "ch", "t")
_SHOWN = (*_MIDDLE, *(f"{name}_{side}" for name in _SIDES for side in "lr"))


class HEADMORPH_OT_adopt(SteppedOperator):
    """Make this mesh a head, with sliders, fits, expressions and a rig. It keeps its shape"""

    bl_idname = "headmorph.adopt"
    bl_label = "Adopt"

    model: StringProperty(
        name="Model",
        description="A model file whose population to take. If empty, the starter head's",
        subtype="FILE_PATH",
        options={"SKIP_SAVE"},
    )

    @classmethod
    def obstacle(cls, context: bpy.types.Context) -> str | None:
        active = context.view_layer.objects.active
        if not is_mesh(active) or is_detail(active):
            return "Select your base mesh first"
        return obstacle_to_editing(context, active)

    def new_job(self, context: bpy.types.Context) -> "AdoptJob":
        from .job import AdoptJob

        return AdoptJob(context, context.view_layer.objects.active, self.model)

    def keep(self, context: bpy.types.Context, job: "AdoptJob", result: tuple[Any, bytes]) -> None:
        self.report({"INFO"}, f"'{job.keep(*result).name}' is a head now")
        self.warn(result[0].warnings)


class HEADMORPH_OT_show_own_landmarks(HeadOperator):
    """Mark the head's landmarks on it. Move any that is wrong, and adopt it again"""

    bl_idname = "headmorph.show_own_landmarks"
    bl_label = "Show Landmarks"

    def run(self, context: bpy.types.Context) -> None:
        from ...head.shape.live_head import LiveHead

        live = LiveHead(chosen_head(context))
        marked = landmark_empties(live.object)
        for name, place in live.model.locate_landmarks(live.to_world(live.vertices)).items():
            if name in _SHOWN and name not in marked:
                put_mark(context, live.object, name, Vector(place.tolist()))


class HEADMORPH_OT_save_model(FileWriter, HeadOperator):
    """Write the head's model as a file, for other scenes and for the command"""

    bl_idname = "headmorph.save_model"
    bl_label = "Save Model"
    bl_options = set()

    filepath: StringProperty(name="File", description="The .npz to write", subtype="FILE_PATH")
    filter_glob: StringProperty(default="*.npz", options={"HIDDEN"})

    def invoke(self, context: bpy.types.Context, _event: bpy.types.Event) -> OperatorResult:
        self.filepath = f"{bpy.path.clean_name(chosen_head(context).name)}.npz"
        context.window_manager.fileselect_add(self)
        return {"RUNNING_MODAL"}

    def run(self, context: bpy.types.Context) -> None:
        from ....core import HeadMorphError
        from ....core.formats import write_files
        from ...head.shape.models import model_content

        path = Path(bpy.path.abspath(self.filepath))
        if path.suffix.lower() != ".npz":
            raise HeadMorphError(f"Cannot write {path}: end the name with .npz.")
        write_files({path: model_content(chosen_head(context))})
        self.report({"INFO"}, f"Wrote {path}")


class HEADMORPH_PT_adoption(ToolPanel):
    bl_label = "Your Own Base Mesh"

    def draw(self, context: bpy.types.Context) -> None:
        layout, active = self.layout, context.view_layer.objects.active
        text = f"Adopt {active.name}" if is_mesh(active) else "Adopt"
        if draw_job_button(layout, "headmorph.adopt", text, "MESH_MONKEY", 1.2):
            return
        if chosen_head(context) is None:
            layout.operator("headmorph.place_landmarks", text="Place Landmarks", icon="SNAP_VERTEX")
            draw_paragraph(layout, context, "Only a stylised head needs landmarks.", "INFO")
            return
        row = layout.row(align=True)
        row.operator("headmorph.show_own_landmarks")
        row.operator("headmorph.save_model")


CLASSES = (
    HEADMORPH_OT_adopt,
    HEADMORPH_OT_show_own_landmarks,
    HEADMORPH_OT_save_model,
    HEADMORPH_PT_adoption,
)
