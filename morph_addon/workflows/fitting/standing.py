"""Standing a scan upright and at life size, and the demo's scan."""

from collections.abc import Generator
from typing import TYPE_CHECKING, Any

import bpy

from ...blender.access import OperatorResult
from ...blender.objects import (
    find_object,
    make_active,
    obstacle_to_editing,
    scene_mm_per_unit,
    selected_objects,
)
from ...blender.placing import stand_clear
from ...head.sources.scans import (
    ASSUMED_SIZE_KEY,
    STOOD_SCALE_KEY,
    find_scan,
    remember_scan,
    scan_pieces,
)
from ...ui.operating import QuietJob, ReportingOperator, SteppedOperator, scan_name_property
from ...ui.viewport import frame_selected

if TYPE_CHECKING:
    from ....core import Fit, FitStep


class HEADMORPH_OT_stand_scan(SteppedOperator):
    """Find the scan's face, and stand it upright and at life size at the 3D cursor"""

    bl_idname = "headmorph.stand_scan"
    bl_label = "Stand Scan Upright"

    scan: scan_name_property()

    @classmethod
    def obstacle(cls, context: bpy.types.Context) -> str | None:
        return obstacle_to_editing(context, None)

    def new_job(self, context: bpy.types.Context) -> QuietJob:
        from ....core import FitOptions, fit_steps, starter_head
        from ....core.runtime import shown_as
        from ...head.sources.scan_surfaces import reading_steps

        scan = find_scan(context, self.scan)
        reading = reading_steps(context, scan, "")
        options = FitOptions(method="icp", expected_mm_per_unit=scene_mm_per_unit(context.scene))

        def steps() -> "Generator[FitStep, None, Fit]":
            from ....core import FitStep

            mesh = yield from shown_as(reading, FitStep(progress=0.0, stage="Reading"))
            return (yield from fit_steps(starter_head(), mesh, options))

        return QuietJob(steps(), scan.name)

    def keep(self, context: bpy.types.Context, job: QuietJob, fit: "Fit") -> None:
        """Only the object's transform changes, so its mesh keeps the file's own coordinates."""
        import numpy as np

        from ....core import Similarity
        from ....core.runtime import Code
        from ...blender import bridge

        scan, cursor = find_object(job.subject), np.array(context.scene.cursor.location)
        standing = Similarity(1.0 / scene_mm_per_unit(context.scene), translation=cursor)
        # The other parts of the same file, such as its hair, are selected with it.
        roots = {scan, *(selected_objects(context) if scan.select_get() else ())}
        roots = {obj for obj in roots if obj.parent not in roots}
        for obj in roots:
            moved = (standing @ fit.pose.inverse()).matrix @ bridge.world_matrix(obj)
            bridge.set_world_matrix(obj, moved)
        stand_clear(context, scan_pieces(scan)[0], roots)
        stored: Any = scan
        stored[STOOD_SCALE_KEY] = stored.get(STOOD_SCALE_KEY, 1.0) * standing.scale / fit.pose.scale
        assumed = [notice for notice in fit.warnings if notice.code == Code.ASSUMED_SIZE]
        if assumed:
            stored[ASSUMED_SIZE_KEY] = str(assumed[0])
        self.warn(assumed)
        remember_scan(context, scan.name)
        if self.options.is_invoke:
            frame_selected(context)


class HEADMORPH_OT_add_demo_scan(ReportingOperator):
    """Add a simulated scan, rough and with holes, to try a fit on"""

    bl_idname = "headmorph.add_demo_scan"
    bl_label = "Demo Scan"

    @classmethod
    def obstacle(cls, context: bpy.types.Context) -> str | None:
        return obstacle_to_editing(context, None)

    def invoke(self, context: bpy.types.Context, _event: bpy.types.Event) -> OperatorResult:
        return self.execute(context)

    def run(self, context: bpy.types.Context) -> None:

        from ....core import Mesh, starter_head
        from ....core.fitting import demo_scan
        from ...blender import bridge

        scan = demo_scan(starter_head())
        upright = scan.pose.inverse().apply(scan.mesh.vertices) / scene_mm_per_unit(context.scene)
        mesh = bridge.new_mesh(self.bl_label, Mesh(upright, scan.mesh.polygons))
        obj = bpy.data.objects.new(self.bl_label, mesh)
        context.collection.objects.link(obj)
        obj.location = context.scene.cursor.location
        stand_clear(context, obj)
        make_active(context, obj)
        if self.options.is_invoke:
            frame_selected(context)


CLASSES = (HEADMORPH_OT_stand_scan, HEADMORPH_OT_add_demo_scan)
