"""Adding, dragging and removing pins, and placing a mesh by them."""

from typing import Any

import bpy
from bpy.props import FloatVectorProperty, IntProperty, StringProperty
from mathutils import Vector

from ...blender.access import OperatorResult, mesh_of
from ...head.identity import is_head
from ...head.properties import head_properties
from ...head.sources.pins import (
    is_photo,
    obstacle_to_pinning,
    photo_cameras,
    viewed_pins,
    viewing_camera,
)
from ...ui.operating import ReportingOperator
from ...ui.pin_list import pin_label
from ...ui.pointing import ClickingOperator, DraggingOperator, surface_under
from ...ui.viewport import on_screen

# The paper's five: they are easy to find, and do not lie in one plane.
_FIRST_PINS = ("ex_r", "ex_l", "prn", "ch_r", "ch_l")


class PinOperator(ReportingOperator):
    @classmethod
    def obstacle(cls, context: bpy.types.Context) -> str | None:
        return obstacle_to_pinning(context)


def _find(context: bpy.types.Context, name: str) -> Any:
    from ....core import HeadMorphError

    pin = next((pin for pin in viewed_pins(context) if pin.name == name), None)
    if pin is None:
        raise HeadMorphError(f"There is no pin '{name}' in this camera.")
    return pin


def add_pin(context: bpy.types.Context, name: str, vertex: int = -1) -> Any:
    """It starts where the camera sees its point now. One that is there already stays."""
    from types import SimpleNamespace

    from ...blender import bridge
    from ...head.shape.models import named_model, topology_problem
    from ...head.shape.topology import model_order
    from ...head.sources import pin_views as views

    obj, camera = context.view_layer.objects.active, viewing_camera(context)
    if any(pin.name == name for pin in viewed_pins(context)):
        return _find(context, name)
    if is_head(obj) and vertex >= 0 and not topology_problem(obj):
        order = model_order(obj, named_model(obj))  # a pin has the model's number for its vertex
        vertex = vertex if order is None or vertex >= len(order) else int(order.argsort()[vertex])
    point = views.pinned_points(obj, camera, [SimpleNamespace(name=name, vertex=vertex)])
    seen = bridge.transformed(bridge.current_matrix(obj), point)
    pixels = views.core_camera(context.scene, camera).project(seen)
    pin = head_properties(obj).pins.add()
    pin.name, pin.vertex, pin.camera = name, vertex, camera
    pin.position = views.from_pixels(context.scene, camera, pixels)[0].clip(0.02, 0.98)
    return pin


class HEADMORPH_OT_add_pin(PinOperator, ClickingOperator):
    """Click points of the mesh to pin them. Then drag each pin to its place in the picture"""

    bl_idname = "headmorph.add_pin"
    bl_label = "Add Pins"
    bl_options = {"UNDO"}

    landmark: StringProperty(
        name="Landmark", description="A head's landmark to pin", options={"SKIP_SAVE"}
    )
    vertex: IntProperty(
        name="Vertex", description="Or else a vertex", default=-1, min=-1, options={"SKIP_SAVE"}
    )
    position: FloatVectorProperty(
        name="Position", description="In the camera's frame, 0 to 1", size=2, options={"SKIP_SAVE"}
    )

    def run(self, context: bpy.types.Context) -> None:
        pin = add_pin(context, self.landmark or f"vertex {self.vertex}", self.vertex)
        if self.properties.is_property_set("position"):
            pin.position, pin.placed, pin.found = self.position, True, False
        elif is_photo(pin.camera):
            pin.placed = False

    def invoke(self, context: bpy.types.Context, event: bpy.types.Event) -> OperatorResult:
        return (
            self.execute(context)
            if self.landmark
            else ClickingOperator.invoke(self, context, event)
        )

    def prompt(self, context: bpy.types.Context) -> str | None:
        return "Click a point of the mesh to pin it. Enter or Esc ends"

    def click(self, context: bpy.types.Context, pixel: Vector) -> None:
        from ....core.geometry import lengths
        from ...blender import bridge

        obj = context.view_layer.objects.active
        hit = surface_under(context, pixel, [obj])
        if hit is not None:
            shape = bridge.transformed(bridge.current_matrix(obj), bridge.read_shape(mesh_of(obj)))
            vertex = int(lengths(shape - hit[:]).argmin())
            add_pin(context, f"vertex {vertex}", vertex)


class HEADMORPH_OT_add_first_pins(PinOperator):
    """Pin the outer eye corners, the nose tip and the mouth corners"""

    bl_idname = "headmorph.add_first_pins"
    bl_label = "Five Landmarks"

    @classmethod
    def obstacle(cls, context: bpy.types.Context) -> str | None:
        is_on_head = is_head(context.view_layer.objects.active)
        return obstacle_to_pinning(context) if is_on_head else "Select a head first"

    def run(self, context: bpy.types.Context) -> None:
        for name in _FIRST_PINS:
            add_pin(context, name)


class HEADMORPH_OT_remove_pin(PinOperator):
    """Remove this pin"""

    bl_idname = "headmorph.remove_pin"
    bl_label = "Remove Pin"

    name: StringProperty(name="Pin", description="Its name")

    def run(self, context: bpy.types.Context) -> None:
        pins = head_properties(context.view_layer.objects.active).pins
        pins.remove(list(pins).index(_find(context, self.name)))


class HEADMORPH_OT_move_pin(PinOperator, DraggingOperator):
    """Drag this pin to its place in the picture"""

    bl_idname = "headmorph.move_pin"
    bl_label = "Move Pin"
    bl_options = {"UNDO"}

    landmark: StringProperty(name="Pin", description="Its name")
    position: FloatVectorProperty(name="Position", description="In the camera's frame", size=2)

    @classmethod
    def description(cls, _context: bpy.types.Context, properties: Any) -> str:
        return f"{pin_label(properties.landmark)}. Drag it to its place in the picture"

    def run(self, context: bpy.types.Context) -> None:
        pin = _find(context, self.landmark)
        pin.position, pin.placed, pin.found = self.position, True, False
        self._session = _photo_session(context)
        self.drop(context)

    def grab(self, context: bpy.types.Context) -> Any:
        import numpy as np

        from ...head.sources import pin_views as views
        from .snapshot import Snapshot

        pin, scene, camera = _find(context, self.landmark), context.scene, viewing_camera(context)
        self._before, self._session = Snapshot(scene, context.view_layer.objects.active), None
        *corners, handle = views.on_frame(scene, camera, np.array([(0, 0), (1, 1), pin.position]))
        # The camera moves under a drag, but its frame stays where it is on the screen.
        self._frame = np.array(on_screen(context, corners))
        return handle

    def move(self, context: bpy.types.Context, pixel: Vector, _position: Vector) -> None:
        pin, (low, high) = _find(context, self.landmark), self._frame
        pin.position = self.position = (pixel[:] - low) / (high - low)
        pin.placed, pin.found = True, False
        if self._session is None:
            self._session = _photo_session(context)
        else:
            self._session.follow(pin.camera, pin)
            _carry_unplaced(context)

    def drop(self, context: bpy.types.Context) -> None:
        if self._session is not None:
            self._session.store_uncertainty()

    def cancel(self, context: bpy.types.Context) -> None:
        self._before.restore()


def _photo_session(context: bpy.types.Context) -> Any:
    """The head solved on its photos; None if this is no photo, or it has too few pins so far."""
    from ....core import HeadMorphError
    from .session import PhotoSession

    head = context.view_layer.objects.active
    if not (is_head(head) and is_photo(viewing_camera(context))):
        return None
    try:
        session = PhotoSession(context.scene, head)
        session.solve()
    except HeadMorphError as error:
        head_properties(head).photo_warnings = str(error)
        return None
    _carry_unplaced(context)
    return session


def _carry_unplaced(context: bpy.types.Context) -> None:
    """Pins that the user has not placed stay on their points of the head."""
    import numpy as np

    from ...head.sources import pin_views as views

    scene, head = context.scene, context.view_layer.objects.active
    for camera in photo_cameras(scene, head):
        pins = [
            p
            for p in head_properties(head).pins
            if p.camera == camera and (p.found or not p.placed)
        ]
        view = views.image_points(scene, head, camera, pins)
        pixels = view.camera.project(np.asarray(view.points))
        for pin, position in zip(pins, views.from_pixels(scene, camera, pixels), strict=True):
            pin.position = position


class HEADMORPH_OT_place_by_pins(PinOperator):
    """Turn and move the mesh so that its pinned points come under their pins. Five are best"""

    bl_idname = "headmorph.place_by_pins"
    bl_label = "Place by Pins"

    def run(self, context: bpy.types.Context) -> None:
        from ....core import pose_from_image
        from ...head.controls.placing import move_with_controls
        from ...head.sources import pin_views as views

        obj = context.view_layer.objects.active
        view = views.image_points(context.scene, obj, viewing_camera(context), viewed_pins(context))
        move_with_controls(obj, pose_from_image(view.points, view.camera, view.pixels).matrix)


CLASSES = (
    HEADMORPH_OT_add_pin,
    HEADMORPH_OT_add_first_pins,
    HEADMORPH_OT_remove_pin,
    HEADMORPH_OT_move_pin,
    HEADMORPH_OT_place_by_pins,
)
