"""The operators that carry a scan's colours and relief onto the fitted mesh's UVs."""

from pathlib import Path
from typing import TYPE_CHECKING

import bpy
from bpy.props import IntProperty, StringProperty

from ...blender.objects import find_object, is_mesh, obstacle_to_editing
from ...head.identity import chosen_head
from ...head.properties import scene_properties
from ...head.sources.scans import chosen_scan, corner_count
from ...ui import comparing, heat_map
from ...ui.operating import QuietJob, SteppedOperator, draw_job_button
from ...ui.sidebar import ToolPanel, draw_paragraph

if TYPE_CHECKING:
    from ....core.texturing import Maps

_MANY_CORNERS = 400_000  # of faces: a search tree over more takes over 0.2 s to build


def _painted(context: bpy.types.Context) -> bpy.types.Object | None:
    active = context.view_layer.objects.active
    return chosen_head(context) or (active if is_mesh(active) else None)


class BakingOperator(SteppedOperator):
    @classmethod
    def obstacle(cls, context: bpy.types.Context) -> str | None:
        obj = _painted(context)
        return "Select the fitted head first" if obj is None else obstacle_to_editing(context, obj)

    def keep(self, context: bpy.types.Context, job: QuietJob, maps: "Maps") -> None:
        job.subject.keep(maps)
        self.warn(job.subject.warnings)
        if self.options.is_invoke:
            comparing.show_heat_map(find_object(job.subject.name), False)
        if self.options.is_invoke and maps.texture is not None:
            heat_map.show_textures()


class BakingSource:
    scan: StringProperty(
        name="Scan", description="If empty, the one in the panel", options={"SKIP_SAVE"}
    )
    size: IntProperty(
        name="Size", description="In pixels. If 0, as in the panel", min=0, options={"SKIP_SAVE"}
    )


class HEADMORPH_OT_transfer_texture(BakingSource, BakingOperator):
    """Paint the scan's texture or vertex colours onto the fitted mesh's UVs, and fill the gaps"""

    bl_idname = "headmorph.transfer_texture"
    bl_label = "Transfer Texture"

    def new_job(self, context: bpy.types.Context) -> QuietJob:
        from ...head.baking import Bake

        bake = Bake(context, _painted(context), self.scan, self.size, relief=False)
        return QuietJob(bake.steps, bake)


class HEADMORPH_OT_bake_maps(BakingSource, BakingOperator):
    """Bake the scan's colour, a normal map and displacement onto the fitted mesh's UVs"""

    bl_idname = "headmorph.bake_maps"
    bl_label = "Bake Maps"

    directory: StringProperty(
        name="Folder",
        description="Also write them there as PNG. They are packed into the .blend in any case",
        subtype="DIR_PATH",
        options={"SKIP_SAVE"},
    )

    def new_job(self, context: bpy.types.Context) -> QuietJob:
        from ...head.baking import Bake

        folder = Path(bpy.path.abspath(self.directory)) if self.directory else None
        bake = Bake(context, _painted(context), self.scan, self.size, relief=True, folder=folder)
        return QuietJob(bake.steps, bake)


class HEADMORPH_PT_maps(ToolPanel):
    bl_label = "Maps"

    @classmethod
    def poll(cls, context: bpy.types.Context) -> bool:
        return chosen_head(context) is not None

    def draw(self, context: bpy.types.Context) -> None:
        layout, column = self.layout, self.layout.column(align=True)
        if chosen_scan(context) is None:
            column.prop(scene_properties(context.scene).fit, "texture_size")
            hint = "Finish and photos use this size. To bake maps, fit the head to a scan first."
            draw_paragraph(layout, context, hint, "INFO")
            return
        if draw_job_button(column, "headmorph.bake_maps", "Bake Maps", "RENDER_STILL", 1.2):
            return
        row = column.row(align=True)
        if not draw_job_button(row, "headmorph.transfer_texture", "Colour Only", "TEXTURE", 1.0):
            row.prop(scene_properties(context.scene).fit, "texture_size", text="")
        if corner_count(chosen_scan(context)) > _MANY_CORNERS:
            draw_paragraph(layout, context, "Blender will pause on so large a scan.", "TIME")


CLASSES = (HEADMORPH_OT_transfer_texture, HEADMORPH_OT_bake_maps, HEADMORPH_PT_maps)
