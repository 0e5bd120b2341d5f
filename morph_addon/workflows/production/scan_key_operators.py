"""Add Scan as Key, and its panel."""

from pathlib import Path
from typing import TYPE_CHECKING, Any, cast

import bpy
from bpy.props import BoolProperty, StringProperty

from ...blender.objects import selected_objects
from ...head.identity import chosen_head, obstacle_to_reshaping
from ...head.properties import head_properties, scene_properties
from ...head.shape.scan_keys import scan_key_records
from ...head.sources.scans import can_be_scan, find_scan
from ...ui.operating import BrowsingOperator, draw_job_button, scan_name_property
from ...ui.sidebar import SidebarPanel, draw_paragraph
from .scan_key_settings import ScanKeyChoices

if TYPE_CHECKING:
    from ....core.assembly import KeyScan
    from .scan_keys import ScanKeyJob


class HEADMORPH_OT_add_scan_key(ScanKeyChoices, BrowsingOperator):
    """Make a shape key from another scan of the head's person, in any pose and unit"""

    bl_idname = "headmorph.add_scan_key"
    bl_label = "Add Scan as Key"

    scan: scan_name_property()
    name: StringProperty(
        name="Name", description="The key's name. If empty, the scan's", options={"SKIP_SAVE"}
    )
    directory: StringProperty(
        name="Folder",
        description="Make a key of each scan in this folder, named after its file",
        subtype="DIR_PATH",
        options={"SKIP_SAVE"},
    )
    replace: BoolProperty(
        name="Replace",
        description="Also overwrite a key of that name that you have made or sculpted",
        options={"SKIP_SAVE"},
    )

    browse: BoolProperty(
        name="Browse", description="Ask for a folder first", options={"HIDDEN", "SKIP_SAVE"}
    )

    @classmethod
    def description(cls, _context: bpy.types.Context, properties: Any) -> str:
        return "Make a key from each scan in a folder, named after its file" * properties.browse

    def lacks_files(self) -> bool:
        return bool(self.browse and not self.directory)

    def draw(self, _context: bpy.types.Context) -> None:
        """The file browser shows only Replace, since the panel has the other options."""
        self.layout.prop(self, "replace")

    @classmethod
    def obstacle(cls, context: bpy.types.Context) -> str | None:
        return obstacle_to_reshaping(context)

    def new_job(self, context: bpy.types.Context) -> "ScanKeyJob":
        from .scan_keys import ScanKeyJob

        head, settings = chosen_head(context), scene_properties(context.scene).scan_key
        scans = self._files(head) if self.directory else self._object(context, settings)
        choices = self.choices(ScanKeyChoices, settings)
        return ScanKeyJob(context, head, scans, overwrite=self.replace, **choices)

    def keep(
        self, context: bpy.types.Context, job: "ScanKeyJob", keys: "dict[str, KeyScan]"
    ) -> None:
        job.keep(keys)
        for name, key in keys.items():
            error = key.scanned.error
            self.report({"INFO"}, f"Added the key '{name}', {error:.2f} mm from its scan")
        head_properties(context.scene.objects[job.subject]).key_warnings = "\n".join(job.warnings)
        self.warn(job.warnings)

    def _object(self, context: bpy.types.Context, settings: Any) -> dict[str, Any]:
        from ....core import HeadMorphError

        selected = [obj for obj in selected_objects(context) if can_be_scan(obj)]
        chosen = settings.scan or next(iter(selected), None)
        if not self.scan and chosen is None:
            raise HeadMorphError("No scan is chosen. Pick the one that has the expression.")
        scan = find_scan(context, self.scan or chosen.name)
        return {self.name or (not self.scan and settings.key_name) or scan.name: scan}

    def _files(self, head: bpy.types.Object) -> dict[str, Any]:
        """The folder's scans, less the one that the head was fitted to."""
        from ....core import HeadMorphError
        from ....core.formats import mesh_files

        folder, first = Path(bpy.path.abspath(self.directory)), head_properties(head).fit.scan_name
        if self.scan or self.name:
            raise HeadMorphError("A folder's keys are named after its files. Leave out the rest.")
        if not folder.is_dir():
            raise HeadMorphError(f"There is no folder {folder}.")
        files = [path for path in mesh_files([folder]) if path.stem != first]
        if not files:
            raise HeadMorphError(f"{folder} holds only the scan that the head was fitted to.")
        stems = [path.stem for path in files]
        return {path.name if stems.count(path.stem) > 1 else path.stem: path for path in files}


class HEADMORPH_PT_scan_keys(SidebarPanel):
    bl_label = "Keys from Scans"
    bl_parent_id = "HEADMORPH_PT_production"
    bl_options = {"DEFAULT_CLOSED"}

    @classmethod
    def poll(cls, context: bpy.types.Context) -> bool:
        return chosen_head(context) is not None

    def draw(self, context: bpy.types.Context) -> None:
        layout, head = self.layout, chosen_head(context)
        settings = scene_properties(context.scene).scan_key
        for name in ("scan", "key_name", "split", "personalise"):
            layout.prop(settings, name)
        column = layout.column(align=True)
        row = column.row(align=True)
        if not draw_job_button(row, "headmorph.add_scan_key", "Add Scan as Key", "ADD", 1.2):
            if cast(Any, head.data).shape_keys:
                button = row.row(align=True)
                button.scale_y, button.alignment = 1.2, "RIGHT"
                cast(Any, button.operator("headmorph.add_scan_key", text="Replace")).replace = True
            folder: Any = column.operator("headmorph.add_scan_key", text="From a Folder")
            folder.browse = True
        for name in scan_key_records(head):
            layout.prop(cast(Any, head.data).shape_keys.key_blocks[name], "value", text=name)
        for warning in head_properties(head).key_warnings.splitlines():
            draw_paragraph(layout, context, warning, "ERROR")


CLASSES = (HEADMORPH_OT_add_scan_key, HEADMORPH_PT_scan_keys)
