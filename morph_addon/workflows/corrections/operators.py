"""The operators that make a correction and refit the head. Each works in a script too."""

from typing import Any

import bpy
from bpy.props import BoolProperty, EnumProperty, FloatVectorProperty, IntProperty, StringProperty

from ...blender.access import mesh_of
from ...blender.objects import obstacle_to_placing
from ...head.identity import chosen_head
from ...head.properties import head_properties
from ...head.sources.correction_points import FROZEN_GROUP, PIN, RELAXED_GROUP, Point, points_of
from ...head.sources.scans import can_be_scan
from ...ui.operating import ReportingOperator

CURVES = {
    "upper_lid_r": "Right Upper Lid",
    "lower_lid_r": "Right Lower Lid",
    "upper_lid_l": "Left Upper Lid",
    "lower_lid_l": "Left Lower Lid",
    "lip_line": "Lip Line",
    "upper_lip": "Upper Lip",
    "lower_lip": "Lower Lip",
}


def fitted_scan(context: bpy.types.Context) -> bpy.types.Object | None:
    """The scan that the chosen head was last fitted to, if that is still in the scene."""
    head = chosen_head(context)
    scan = head and context.scene.objects.get(head_properties(head).fit.scan_name)
    return scan if scan and can_be_scan(scan) else None


def _curve_property() -> Any:
    items = [(name, label, f"The margin of the {label.lower()}") for name, label in CURVES.items()]
    items[4] = ("lip_line", CURVES["lip_line"], "Where the lips meet, on a shut mouth")
    return EnumProperty(name="Curve", description="Sides are the subject's own", items=items)


def _position_property() -> Any:
    return FloatVectorProperty(
        name="Position", description="On the scan, in the world", options={"SKIP_SAVE"}
    )


def _refit_property() -> Any:
    return BoolProperty(
        name="Refit", description="Refit the head at once", default=True, options={"SKIP_SAVE"}
    )


def _group_property() -> Any:
    return StringProperty(
        name="Vertex Group", description="If empty, the selected vertices", options={"SKIP_SAVE"}
    )


class CorrectionOperator(ReportingOperator):
    bl_options = {"UNDO"}

    @classmethod
    def obstacle(cls, context: bpy.types.Context) -> str | None:
        head = chosen_head(context)
        if head is None:
            return "Select a fitted head first"
        if fitted_scan(context) is None:
            name = head_properties(head).fit.scan_name
            return f"The scene no longer has '{name}': fit again" if name else "Fit the head first"
        return obstacle_to_placing(context, head)

    def refit_head(self, context: bpy.types.Context, relaxed: Any = None) -> None:
        from .job import refit_head

        moved, warnings = refit_head(context, chosen_head(context), fitted_scan(context), relaxed)
        said = f"The head moved by up to {moved:.1f} mm" if moved else "Nothing needed to move"
        self.report({"INFO"}, said)
        self.warn(warnings)

    def correct(self, context: bpy.types.Context, point: Point, place: Any, refit: bool) -> None:
        """Move a point and refit. If that is refused, the point goes back."""
        from .editing import move_point, places_of, restore_places

        head, scan = chosen_head(context), fitted_scan(context)
        before = places_of(head, scan)
        try:
            move_point(context, head, scan, point, place)
            if refit:
                self.refit_head(context)
        except Exception:
            restore_places(context, head, scan, before)
            raise

    def given_position(self) -> tuple[float, ...]:
        from ....core import HeadMorphError

        if not self.properties.is_property_set("position"):
            raise HeadMorphError("Give the position on the scan.")
        return tuple(self.properties.position)


class SelectionOperator(CorrectionOperator):
    """Also works in the modes where vertices are selected or sculpted."""

    @classmethod
    def obstacle(cls, context: bpy.types.Context) -> str | None:
        obstacle = CorrectionOperator.obstacle(context)
        is_within = context.mode in ("EDIT_MESH", "SCULPT") and context.object == chosen_head(
            context
        )
        return None if is_within and fitted_scan(context) else obstacle

    def run(self, context: bpy.types.Context) -> None:
        from ....core import HeadMorphError
        from .editing import in_object_mode

        with in_object_mode(context):
            if obstacle := CorrectionOperator.obstacle(context):
                raise HeadMorphError(f"{obstacle}.")
            self.edit(context, chosen_head(context))

    def edit(self, context: bpy.types.Context, head: bpy.types.Object) -> None:
        raise NotImplementedError


class HEADMORPH_OT_refit(CorrectionOperator):
    """Meet the pins, curves and dragged landmarks, starting from the head as it is"""

    bl_idname = "headmorph.refit"
    bl_label = "Refit"

    def run(self, context: bpy.types.Context) -> None:
        self.refit_head(context)


class HEADMORPH_OT_pin_vertex(CorrectionOperator):
    """Pin a vertex of the head to a point of the scan"""

    bl_idname = "headmorph.pin_vertex"
    bl_label = "Pin Vertex"

    vertex: IntProperty(name="Vertex", description="Its number on the head")
    position: _position_property()
    refit: _refit_property()

    def run(self, context: bpy.types.Context) -> None:
        from ....core import HeadMorphError

        if not 0 <= self.vertex < (count := len(mesh_of(chosen_head(context)).vertices)):
            raise HeadMorphError(f"There is no vertex {self.vertex}. Choose from 0 to {count - 1}.")
        self.correct(context, (PIN, self.vertex), self.given_position(), self.refit)


class HEADMORPH_OT_add_curve(CorrectionOperator):
    """Lay a curve along a lid's margin or the lips, to drag over the scan by its points"""

    bl_idname = "headmorph.add_curve"
    bl_label = "Add Curve"

    curve: _curve_property()

    def run(self, context: bpy.types.Context) -> None:
        from .editing import add_curve

        add_curve(context, chosen_head(context), fitted_scan(context), self.curve)


class HEADMORPH_OT_move_curve(CorrectionOperator):
    """Move one point of a curve to a point of the scan"""

    bl_idname = "headmorph.move_curve"
    bl_label = "Move Curve"

    curve: _curve_property()
    point: IntProperty(name="Point", description="Its number, from 0 at the subject's right")
    position: _position_property()
    refit: _refit_property()

    def run(self, context: bpy.types.Context) -> None:
        from ....core import HeadMorphError

        points = points_of(fitted_scan(context), chosen_head(context))
        if (self.curve, self.point) not in points:
            own = ", ".join(str(number) for kind, number in points if kind == self.curve)
            advice = f"Choose from {own}." if own else "Add the curve first."
            raise HeadMorphError(f"The curve '{self.curve}' has no point {self.point}. {advice}")
        self.correct(context, (self.curve, self.point), self.given_position(), self.refit)


class HEADMORPH_OT_relax(SelectionOperator):
    """Spread the selected vertices as they are on the model, and lay them back on the scan"""

    bl_idname = "headmorph.relax"
    bl_label = "Relax"

    vertex_group: _group_property()

    def edit(self, context: bpy.types.Context, head: bpy.types.Object) -> None:
        from .editing import add_to_group, chosen_weights

        weights = chosen_weights(head, self.vertex_group)
        self.refit_head(context, weights)
        add_to_group(head, RELAXED_GROUP, weights)


class HEADMORPH_OT_freeze(SelectionOperator):
    """Add the selected vertices to the frozen group, which no fit to a scan moves"""

    bl_idname = "headmorph.freeze"
    bl_label = "Freeze"

    vertex_group: _group_property()

    def edit(self, context: bpy.types.Context, head: bpy.types.Object) -> None:
        from .editing import add_to_group, chosen_weights

        weights, settings = chosen_weights(head, self.vertex_group), head_properties(head)
        if not self.vertex_group:
            add_to_group(head, settings.frozen_group or FROZEN_GROUP, weights)
        settings.frozen_group = self.vertex_group or settings.frozen_group or FROZEN_GROUP


class HEADMORPH_OT_remove_correction(CorrectionOperator):
    """Remove this correction. The head keeps its shape until the next Fit"""

    bl_idname = "headmorph.remove_correction"
    bl_label = "Remove Correction"

    name: StringProperty(
        name="Name",
        description="Such as 'pin 2664', 'lip_line' or 'relaxed'. 'pin' is every pin",
        options={"SKIP_SAVE"},
    )

    def run(self, context: bpy.types.Context) -> None:
        from ....core import HeadMorphError

        head = chosen_head(context)
        if self.name == "relaxed" and RELAXED_GROUP in head.vertex_groups:
            head.vertex_groups.remove(head.vertex_groups[RELAXED_GROUP])
            return
        points = points_of(fitted_scan(context), head)
        named = [
            e for (k, n), e in points.items() if self.name in (k, f"{PIN} {n}" if k == PIN else k)
        ]
        if not named:
            raise HeadMorphError(f"There is no correction '{self.name}' to remove.")
        bpy.data.batch_remove(named)


CLASSES = (
    HEADMORPH_OT_refit,
    HEADMORPH_OT_pin_vertex,
    HEADMORPH_OT_add_curve,
    HEADMORPH_OT_move_curve,
    HEADMORPH_OT_relax,
    HEADMORPH_OT_freeze,
    HEADMORPH_OT_remove_correction,
)
