"""Making and dragging corrections with the mouse, and drawing them in the viewport."""

from collections.abc import Mapping
from typing import Any

import bpy
from bpy.props import StringProperty
from mathutils import Vector

from ...blender.access import OperatorResult, mesh_of
from ...head.identity import chosen_head
from ...head.sources.correction_points import PIN, Point, place_of, point_name, points_of
from ...head.sources.scans import scan_pieces
from ...ui import comparing
from ...ui.operating import redraw
from ...ui.pointing import ClickingOperator, DraggingOperator, Handles, surface_under
from ...ui.viewport import HIGHLIGHT, draw_dot, draw_path, is_tab_open, main_region, on_screen
from .operators import CorrectionOperator, fitted_scan

_PIN_COLOUR, _CURVE_COLOUR = (1.0, 0.35, 0.2), (0.2, 0.75, 1.0)
_pulled: list[Vector] = []  # while a new pin is dragged: its vertex, and its place on the scan


def _on_scan(context: bpy.types.Context, pixel: Vector) -> Vector | None:
    return surface_under(context, pixel, scan_pieces(fitted_scan(context)))


def _show_scan(context: bpy.types.Context) -> int:
    """Show the scan alone, to aim at. Returns what was shown."""
    shown = comparing.shown_now(chosen_head(context))
    comparing.show(chosen_head(context), comparing.SCAN)
    return shown


class HEADMORPH_OT_place_pins(CorrectionOperator, ClickingOperator):
    """Press on a vertex of the head, and drag it to its place on the scan"""

    bl_idname = "headmorph.place_pins"
    bl_label = "Pin"
    bl_options = set()  # each pin is an undo step of its own

    def run(self, context: bpy.types.Context) -> None:
        from ....core import HeadMorphError

        raise HeadMorphError("This needs a 3D viewport. In a script, use pin_vertex.")

    def begin(self, context: bpy.types.Context) -> None:
        if comparing.shown_now(head := chosen_head(context)) == comparing.SCAN:
            comparing.show(head, comparing.HEAD)

    def prompt(self, context: bpy.types.Context) -> str | None:
        return "Press on the head, and drag to the place on the scan. Enter ends"

    def click(self, context: bpy.types.Context, pixel: Vector) -> None:
        import numpy as np

        from ...blender import bridge
        from ...head.shape.models import model_of

        head = chosen_head(context)
        model_of(head)  # which puts renumbered vertices back in order
        if (place := surface_under(context, pixel, [head])) is None:
            return
        shown = bridge.transformed(bridge.world_matrix(head), bridge.read_mix(mesh_of(head)))
        self._vertex = int(np.linalg.norm(shown - place[:], axis=1).argmin())
        start = Vector(shown[self._vertex].tolist())
        self._offset = (on_screen(context, [start]) or [pixel])[0] - pixel
        self._shown = _show_scan(context)
        _pulled[:] = [start]

    def modal(self, context: bpy.types.Context, event: bpy.types.Event) -> OperatorResult:
        is_release = event.type == "LEFTMOUSE" and event.value == "RELEASE"
        if not _pulled or not (is_release or event.type == "MOUSEMOVE"):
            return ClickingOperator.modal(self, context, event)
        region = main_region(context)
        with context.temp_override(region=region):
            pixel = Vector((event.mouse_x - region.x, event.mouse_y - region.y))
            place = _on_scan(context, pixel + self._offset)
        _pulled[1:] = [] if place is None else [place]
        if is_release:
            self._let_go(context)
            self._pin(context, place)
        redraw(context)
        return {"RUNNING_MODAL"}

    def cancel(self, context: bpy.types.Context) -> None:
        self._let_go(context)
        ClickingOperator.cancel(self, context)

    def _let_go(self, context: bpy.types.Context) -> None:
        if _pulled:
            comparing.show(chosen_head(context), self._shown)
        _pulled.clear()

    def _pin(self, context: bpy.types.Context, place: Vector | None) -> None:
        if place is None:
            self.report({"WARNING"}, "The scan has nothing there, so no pin was made")
            return
        try:
            self.correct(context, (PIN, self._vertex), place[:], True)
        except Exception as error:
            self.refuse(error)
        else:
            bpy.ops.ed.undo_push(message="Pin Vertex")


class HEADMORPH_OT_drag_correction(CorrectionOperator, DraggingOperator):
    """Drag this point over the scan. The head follows when you let go"""

    bl_idname = "headmorph.drag_correction"
    bl_label = "Drag Correction"
    bl_options = {"UNDO", "INTERNAL"}

    landmark: StringProperty(name="Point", description="Such as 'pin 2664' or 'lip_line 3'")

    def run(self, context: bpy.types.Context) -> None:
        from ....core import HeadMorphError

        raise HeadMorphError("This needs a 3D viewport. In a script, use pin_vertex or move_curve.")

    def grab(self, context: bpy.types.Context) -> Any:
        from .editing import places_of

        self._before = places_of(chosen_head(context), fitted_scan(context))
        self._point: Point = next(p for p in self._before if point_name(p) == self.landmark)
        self._shown = comparing.shown_now(chosen_head(context))
        return self._before[self._point]

    def move(self, context: bpy.types.Context, pixel: Vector, position: Vector) -> None:
        """Over a hole, as scanners leave in eyes and mouths, the point keeps its depth."""
        _show_scan(context)
        self.correct(context, self._point, (_on_scan(context, pixel) or position)[:], False)

    def drop(self, context: bpy.types.Context) -> None:
        self.refit_head(context)
        comparing.show(chosen_head(context), self._shown)

    def cancel(self, context: bpy.types.Context) -> None:
        from .editing import restore_places

        restore_places(context, chosen_head(context), fitted_scan(context), self._before)
        comparing.show(chosen_head(context), self._shown)


def _shown_points(context: bpy.types.Context) -> dict[Point, Vector]:
    scan = fitted_scan(context) if context.mode == "OBJECT" else None
    points = points_of(scan, chosen_head(context)) if scan else {}
    return {point: place_of(empty) for point, empty in points.items() if empty.visible_get()}


class HEADMORPH_GGT_corrections(Handles):
    bl_label = "Corrections"
    operator = HEADMORPH_OT_drag_correction.bl_idname

    @classmethod
    def poll(cls, context: bpy.types.Context) -> bool:
        return is_tab_open(context) and not CorrectionOperator.obstacle(context)

    def points(self, context: bpy.types.Context) -> Mapping[str, Any]:
        return {point_name(point): place for point, place in _shown_points(context).items()}

    def colour(self, name: str) -> tuple[float, float, float]:
        return _PIN_COLOUR if name.startswith(PIN) else _CURVE_COLOUR


def draw_corrections(context: bpy.types.Context) -> None:
    """Draw each curve through its points, and the pin that is being made."""
    if pixels := on_screen(context, _pulled):
        draw_path(pixels, HIGHLIGHT, 2.0)
        draw_dot(pixels[-1], HIGHLIGHT)
    points = _shown_points(context)
    for curve in {kind for kind, _ in points} - {PIN}:
        import numpy as np

        from ....core.fitting import spline

        line = spline(np.array([place for (kind, _), place in points.items() if kind == curve]))
        if pixels := on_screen(context, line.tolist()):
            draw_path(pixels, (*_CURVE_COLOUR, 1.0), 2.0)


CLASSES = (HEADMORPH_OT_place_pins, HEADMORPH_OT_drag_correction, HEADMORPH_GGT_corrections)
