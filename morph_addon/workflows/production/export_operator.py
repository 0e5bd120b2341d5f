"""Export Copy."""

from pathlib import Path
from typing import Any

import bpy
from bpy.props import BoolProperty, StringProperty

from ...blender.access import OperatorResult
from ...blender.objects import make_active, obstacle_to_editing
from ...head.identity import chosen_head
from ...head.properties import head_properties
from ...ui.operating import ReportingOperator
from ...ui.overwriting import FileWriter, asks_first
from .engines import ENGINES
from .export_settings import ExportChoices
from .operators import chosen_surface


class HEADMORPH_OT_export_copy(ExportChoices, FileWriter, ReportingOperator):
    """Make a clean copy of the head and what is attached, with its modifiers in every shape key"""

    bl_idname = "headmorph.export_copy"
    bl_label = "Export Copy"

    filepath: StringProperty(
        name="File",
        description="A .glb or .fbx file to write. If empty, the copy stays in the scene",
        subtype="FILE_PATH",
        options={"SKIP_SAVE"},
    )
    at_origin: BoolProperty(
        name="At the Origin",
        description="Stand it upright and life size at the origin, rather than where the head is",
        options={"SKIP_SAVE"},
    )
    browse: BoolProperty(
        name="Browse", description="Ask for a file first", options={"HIDDEN", "SKIP_SAVE"}
    )
    filter_glob: StringProperty(default="*.glb;*.fbx", options={"HIDDEN"})

    @classmethod
    def description(cls, _context: bpy.types.Context, properties: Any) -> str:
        return "Write a clean copy as glTF (.glb) or FBX" if properties.browse else ""

    @classmethod
    def obstacle(cls, context: bpy.types.Context) -> str | None:
        is_chosen = chosen_surface(context) is not None
        return obstacle_to_editing(context, None) if is_chosen else "Select a head first"

    def invoke(self, context: bpy.types.Context, _event: bpy.types.Event) -> OperatorResult:
        if not self.browse or self.filepath:
            return self.execute(context)
        name = bpy.path.clean_name(chosen_surface(context).name)
        self.filepath = name + ENGINES[self.engine].endings[0]
        self.at_origin = True  # as an engine wants it
        context.window_manager.fileselect_add(self)
        return {"RUNNING_MODAL"}

    def check(self, _context: bpy.types.Context) -> bool:
        """In the file browser, the name's ending follows the engine."""
        path, endings = Path(self.filepath), ENGINES[self.engine].endings
        if not self.browse or path.suffix.lower() not in {*ENGINES["ANY"].endings} - {*endings}:
            return False
        self.filepath = str(path.with_suffix(endings[0]))
        return True

    def draw(self, _context: bpy.types.Context) -> None:
        for name in ("engine", "lods") * bool(self.filepath) + ("posed", "at_origin"):
            self.layout.prop(self, name)

    def execute(self, context: bpy.types.Context) -> OperatorResult:
        from ....core.assembly import lod_paths

        count = self.lods if self.filepath and not ENGINES[self.engine].joins_levels else 0
        beside = lod_paths(Path(bpy.path.abspath(self.filepath)), count)
        return {"CANCELLED"} if asks_first(self, beside) else super().execute(context)

    def run(self, context: bpy.types.Context) -> None:
        from ....core import HeadMorphError
        from ....core.assembly import check_lods
        from ...blender.poses import keeping_poses
        from ...blender.wrinkles import give_smooth_materials, wrinkles_bypassed
        from .copies import copy_family
        from .exporting import check_exportable, export
        from .finishing import update_stale_skin
        from .watching import catch_up

        path, engine = Path(bpy.path.abspath(self.filepath)), ENGINES[self.engine]
        if self.filepath:
            check_exportable(path, engine)
            check_lods(self.lods)
        elif self.lods or self.engine != "ANY":
            raise HeadMorphError("An engine and levels of detail are for a file. Give a filepath.")
        source = chosen_surface(context)
        head = chosen_head(context) or source.parent
        self.warn(update_stale_skin(head))
        catch_up(head)
        with keeping_poses(context.scene):
            family = copy_family(context, source, at_origin=self.at_origin, posed=self.posed)
            if not self.filepath:
                give_smooth_materials(family.meshes)
                make_active(context, family.meshes[0])
                return
            with wrinkles_bypassed(family.meshes):
                written = export(context, family, path, engine, self.lods)
        self.report({"INFO"}, f"Wrote {', '.join(map(str, written))}")
        if not self.at_origin and abs((times := head_properties(head).life_scale) - 1.0) > 0.01:
            self.warn([f"It is {times:.4g} times life size, as its scan is. Choose At the Origin."])


CLASSES = (HEADMORPH_OT_export_copy,)
