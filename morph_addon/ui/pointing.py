"""Clicking and dragging points in the 3D viewport."""

from collections.abc import Iterable, Mapping
from typing import Any, cast

import bpy
from bpy_extras import view3d_utils
from mathutils import Matrix, Vector

from ..blender.access import OperatorResult, mesh_of
from .operating import ReportingOperator, is_navigation, redraw, show_status
from .viewport import main_region, on_screen

_PICK_PIXELS = 5.0  # from a click to a cloud's point, which is too small to hit


def surface_under(
    context: bpy.types.Context, pixel: Vector, objects: Iterable[bpy.types.Object]
) -> Vector | None:
    """The nearest point of those meshes under a pixel, in the world."""
    origin = view3d_utils.region_2d_to_origin_3d(context.region, context.region_data, pixel)
    direction = view3d_utils.region_2d_to_vector_3d(context.region, context.region_data, pixel)
    hits = []
    for obj in objects:
        if obj.type == "MESH" and len(mesh_of(obj).polygons):
            inward = obj.matrix_world.inverted_safe()
            # An orthographic view's origin is so far back that a ray from it would lose its aim.
            depth = (obj.matrix_world.translation - origin).dot(direction)
            behind = depth - 20 * obj.dimensions.length
            start = origin + max(behind, 0.0) * direction * (not context.region_data.is_perspective)
            is_hit, place, *_ = cast(Any, obj).ray_cast(inward @ start, inward.to_3x3() @ direction)
            if is_hit:
                hits.append(obj.matrix_world @ place)
        else:
            hits += _point_under(context, pixel, obj)
    return min(hits, key=lambda hit: hit.dot(direction), default=None)


def _point_under(
    context: bpy.types.Context, pixel: Vector, cloud: bpy.types.Object
) -> list[Vector]:
    import numpy as np

    from ..blender import bridge

    points = bridge.transformed(bridge.world_matrix(cloud), bridge.read_positions(mesh_of(cloud)))
    matrix = np.array(context.region_data.perspective_matrix)
    seen = bridge.transformed(matrix, points) / (points @ matrix[3, :3] + matrix[3, 3])[:, None]
    offsets = (seen[:, :2] + 1.0) * [context.region.width / 2, context.region.height / 2] - pixel[:]
    near = np.flatnonzero(
        (np.abs(offsets).max(axis=1, initial=0.0) < _PICK_PIXELS) & (np.abs(seen[:, 2]) < 1.0)
    )
    return [Vector(points[near[seen[near, 2].argmin()]].tolist())] if len(near) else []


class Handles(bpy.types.GizmoGroup):
    """A dot for each named point. Dragging one starts `operator`, with the name as `landmark`."""

    bl_space_type = "VIEW_3D"
    bl_region_type = "WINDOW"
    bl_options = {"3D", "PERSISTENT", "SHOW_MODAL_ALL"}
    operator = ""

    def points(self, context: bpy.types.Context) -> Mapping[str, Any]:
        """The world position of each handle to show."""
        raise NotImplementedError

    def colour(self, name: str) -> tuple[float, float, float]:
        return 0.2, 0.75, 1.0

    def setup(self, context: bpy.types.Context) -> None:
        self._handles: dict[str, bpy.types.Gizmo] = {}
        self.draw_prepare(context)

    def draw_prepare(self, context: bpy.types.Context) -> None:
        points = self.points(context)
        for name in points.keys() - self._handles.keys():
            self._handles[name] = self._new_handle(name)
        for name, handle in self._handles.items():
            handle.hide = name not in points and not handle.is_modal
            if name in points:
                handle.matrix_basis = Matrix.Translation(points[name])
                handle.color = self.colour(name)

    def _new_handle(self, name: str) -> bpy.types.Gizmo:
        handle: Any = self.gizmos.new("GIZMO_GT_move_3d")
        handle.draw_options = {"FILL", "ALIGN_VIEW"}
        handle.scale_basis, handle.alpha = 0.05, 0.9
        handle.color_highlight, handle.alpha_highlight = (1.0, 1.0, 1.0), 1.0
        handle.target_set_operator(self.operator).landmark = name
        return handle


class DraggingOperator(ReportingOperator):
    """Follows the mouse until its button is let go. Esc puts everything back."""

    def grab(self, context: bpy.types.Context) -> Any:
        """Remember how things are, and return the world position of what is dragged."""
        raise NotImplementedError

    def move(self, context: bpy.types.Context, pixel: Vector, position: Vector) -> None:
        """`position` is under `pixel`, as far from the viewer as the point was at first."""
        raise NotImplementedError

    def drop(self, context: bpy.types.Context) -> None:
        """Finish the work when the button is let go after a move."""

    def cancel(self, context: bpy.types.Context) -> None:
        raise NotImplementedError

    def invoke(self, context: bpy.types.Context, event: bpy.types.Event) -> OperatorResult:
        if context.region_data is None:
            return self.execute(context)
        try:
            self._start = Vector(self.grab(context))
        except Exception as error:
            return self.refuse(error)
        mouse, self._has_moved = Vector((event.mouse_region_x, event.mouse_region_y)), False
        self._offset = (on_screen(context, [self._start]) or [mouse])[0] - mouse
        context.window_manager.modal_handler_add(self)
        return {"RUNNING_MODAL"}

    def modal(self, context: bpy.types.Context, event: bpy.types.Event) -> OperatorResult:
        redraw(context)
        if event.type in ("ESC", "RIGHTMOUSE"):
            self.cancel(context)
            return {"CANCELLED"}
        if event.type == "LEFTMOUSE" and event.value == "RELEASE":
            return self._release(context)
        if event.type == "MOUSEMOVE":
            pixel = Vector((event.mouse_region_x, event.mouse_region_y)) + self._offset
            position = view3d_utils.region_2d_to_location_3d(
                context.region, context.region_data, pixel, self._start
            )
            try:
                self.move(context, pixel, position)
            except Exception as error:
                self.cancel(context)
                return self.refuse(error)
            self._has_moved = True
        return {"RUNNING_MODAL"}

    def _release(self, context: bpy.types.Context) -> OperatorResult:
        if not self._has_moved:
            return {"CANCELLED"}
        try:
            self.drop(context)
        except Exception as error:
            self.cancel(context)
            return self.refuse(error)
        return {"FINISHED"}


class ClickingOperator(ReportingOperator):
    """Takes clicks in the viewport, while the view can still be turned, until Enter or Esc."""

    def begin(self, context: bpy.types.Context) -> None:
        """Before the first prompt."""

    def prompt(self, context: bpy.types.Context) -> str | None:
        """What to click next, or None when there is nothing more."""
        raise NotImplementedError

    def click(self, context: bpy.types.Context, pixel: Vector) -> None:
        raise NotImplementedError

    def press(self, context: bpy.types.Context, key: str) -> None:
        """Any other key."""

    def invoke(self, context: bpy.types.Context, _event: bpy.types.Event) -> OperatorResult:
        if context.area is None or context.area.type != "VIEW_3D":
            return self.execute(context)
        context.window_manager.modal_handler_add(self)
        self.begin(context)
        context.window.cursor_modal_set("CROSSHAIR")
        show_status(context, self.prompt(context))
        return {"RUNNING_MODAL"}

    def modal(self, context: bpy.types.Context, event: bpy.types.Event) -> OperatorResult:
        if is_navigation(event) or (
            event.type.startswith("NUMPAD") and event.type != "NUMPAD_ENTER"
        ):
            return {"PASS_THROUGH"}
        if event.value != "PRESS":
            return {"RUNNING_MODAL"}
        region = main_region(context)
        try:
            if event.type == "LEFTMOUSE":
                with context.temp_override(region=region):
                    self.click(
                        context, Vector((event.mouse_x - region.x, event.mouse_y - region.y))
                    )
            else:
                self.press(context, event.type)
        except Exception as error:
            self.cancel(context)
            return self.refuse(error)
        if event.type in ("RET", "NUMPAD_ENTER", "ESC", "RIGHTMOUSE") or not self.prompt(context):
            self.cancel(context)
            return {"FINISHED"}
        show_status(context, self.prompt(context))
        return {"RUNNING_MODAL"}

    def cancel(self, context: bpy.types.Context) -> None:
        context.window.cursor_modal_restore()
        show_status(context, None)
