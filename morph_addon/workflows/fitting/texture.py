"""The operator that paints the scan's colours onto the fitted mesh."""

from dataclasses import replace
from typing import TYPE_CHECKING

import bpy
from bpy.props import IntProperty, StringProperty

from ...blender.access import mesh_of
from ...blender.objects import find_object, is_mesh, obstacle_to_editing
from ...head.identity import chosen_head
from ...head.properties import scene_properties
from ...head.scans import find_scan, scan_pieces
from ...ui import heat_map
from ...ui.operating import QuietJob, SteppedOperator

if TYPE_CHECKING:
    from ....core.geometry import Floats


def _painted(context: bpy.types.Context) -> bpy.types.Object | None:
    active = context.view_layer.objects.active
    return chosen_head(context) or (active if is_mesh(active) else None)


class HEADMORPH_OT_transfer_texture(SteppedOperator):
    """Paint the scan's texture or vertex colours onto the fitted mesh's UVs, and fill the gaps"""

    bl_idname = "headmorph.transfer_texture"
    bl_label = "Transfer Texture"

    scan: StringProperty(
        name="Scan", description="If empty, the one in the panel", options={"SKIP_SAVE"}
    )
    size: IntProperty(
        name="Size", description="In pixels. If 0, as in the panel", min=0, options={"SKIP_SAVE"}
    )

    @classmethod
    def obstacle(cls, context: bpy.types.Context) -> str | None:
        obj = _painted(context)
        return "Select the fitted head first" if obj is None else obstacle_to_editing(context, obj)

    def new_job(self, context: bpy.types.Context) -> QuietJob:
        from ....core import HeadMorphError
        from ....core.texturing import colour_steps
        from ...blender import bridge
        from ...blender.palettes import palette_of
        from ...head.scan_surfaces import read_scan

        obj, graph = _painted(context), context.evaluated_depsgraph_get()
        source = find_scan(context, self.scan)
        pieces = scan_pieces(source)
        if obj in pieces:
            raise HeadMorphError(
                f"'{obj.name}' is the scan. Select the mesh that was fitted to it."
            )
        shown = bridge.transformed(bridge.world_matrix(obj), bridge.read_mix(mesh_of(obj)))
        mesh = replace(bridge.read_mesh(mesh_of(obj)), vertices=shown)
        size = self.size or scene_properties(context.scene).fit.texture_size
        scan = read_scan(context, source)
        return QuietJob(colour_steps(mesh, scan, palette_of(pieces, graph), size), obj.name)

    def keep(self, context: bpy.types.Context, job: QuietJob, picture: "Floats") -> None:
        from ...head.detail import detail_objects
        from ...head.materials import give_texture

        obj = find_object(job.subject)
        give_texture(obj, picture)
        for detailed in detail_objects(obj):
            mesh_of(detailed).materials[0] = mesh_of(obj).materials[0]
        if self.options.is_invoke:
            heat_map.show(obj, False)
            heat_map.show_textures()


CLASSES = (HEADMORPH_OT_transfer_texture,)
