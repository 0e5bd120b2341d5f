"""Adding, dragging and removing pins, and placing a mesh by them."""

from typing import Any

import bpy
from bpy.props import FloatVectorProperty, IntProperty, StringProperty
from mathutils import Vector

from ..access import OperatorResult, head_properties, mesh_of
from ..deform.links import is_mesh
from ..heads import is_head, obstacle_to_editing
from ..operating import ReportingOperator
from ..pointing import ClickingOperator, DraggingOperator, surface_under

# The paper's five: they are easy to find, and do not lie in one plane.
_FIRST_PINS = ("ex_r", "ex_l", "prn", "ch_r", "ch_l")


def viewing_camera(context: bpy.types.Context) -> bpy.types.Object | None:
    view: Any = context.space_data
    is_local = view is not None and view.type == "VIEW_3D" and view.use_local_camera
    camera = view.camera if is_local else context.scene.camera
    return camera if camera is not None and camera.type == "CAMERA" else None


def viewed_pins(context: bpy.types.Context) -> list[Any]:
    obj, camera = context.view_layer.objects.active, viewing_camera(context)
    return [pin for pin in head_properties(obj).pins if pin.camera == camera] if obj else []


def obstacle_to_pinning(context: bpy.types.Context) -> str | None:
    obj = context.view_layer.objects.active
    if not is_mesh(obj):
        return "Select a mesh first"
    if viewing_camera(context) is None:
        return "Add a camera with the picture as its background, and look through it"
    return obstacle_to_editing(context, obj)


class PinOperator(ReportingOperator):
    @classmethod
    def obstacle(cls, context: bpy.types.Context) -> str | None:
        return obstacle_to_pinning(context)


def _find(context: bpy.types.Context, name: str) -> Any:
    from ...core import HeadMorphError

    pin = next((pin for pin in viewed_pins(context) if pin.name == name), None)
    if pin is None:
        raise HeadMorphError(f"There is no pin '{name}' in this camera.")
    return pin


def add_pin(context: bpy.types.Context, name: str, vertex: int = -1) -> Any:
    """It starts where the camera sees its point now. One that is there already stays."""
    from types import SimpleNamespace

    from .. import bridge
    from . import views

    obj, camera = context.view_layer.objects.active, viewing_camera(context)
    if any(pin.name == name for pin in viewed_pins(context)):
        return _find(context, name)
    point = views.pinned_points(obj, [SimpleNamespace(name=name, vertex=vertex)])
    seen = bridge.transformed(bridge.current_matrix(obj), point)
    pixels = views.core_camera(context.scene, camera).project(seen)
    pin = head_properties(obj).pins.add()
    pin.name, pin.vertex, pin.camera = name, vertex, camera
    pin.position = views.from_pixels(context.scene, pixels)[0].clip(0.02, 0.98)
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
            pin.position = self.position

    def invoke(self, context: bpy.types.Context, event: bpy.types.Event) -> OperatorResult:
        return (
            self.execute(context)
            if self.landmark
            else ClickingOperator.invoke(self, context, event)
        )

    def prompt(self, context: bpy.types.Context) -> str | None:
        return "Click a point of the mesh to pin it. Enter or Esc ends"

    def click(self, context: bpy.types.Context, pixel: Vector) -> None:
        from ...core.geometry.arrays import lengths
        from .. import bridge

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
        return f"Drag {properties.landmark} to its place in the picture"

    def run(self, context: bpy.types.Context) -> None:
        _find(context, self.landmark).position = self.position

    def grab(self, context: bpy.types.Context) -> Any:
        import numpy as np

        from . import views

        self._before = tuple(_find(context, self.landmark).position)
        return views.on_frame(context.scene, viewing_camera(context), np.array([self._before]))[0]

    def move(self, context: bpy.types.Context, _pixel: Vector, position: Vector) -> None:
        import numpy as np

        from . import views

        camera = views.core_camera(context.scene, viewing_camera(context))
        self.position = views.from_pixels(context.scene, camera.project(np.array([position])))[0]
        self.run(context)

    def cancel(self, context: bpy.types.Context) -> None:
        _find(context, self.landmark).position = self._before


class HEADMORPH_OT_place_by_pins(PinOperator):
    """Turn and move the mesh so that its pinned points come under their pins. Five are best"""

    bl_idname = "headmorph.place_by_pins"
    bl_label = "Place by Pins"

    def run(self, context: bpy.types.Context) -> None:
        from ...core import pose_from_image
        from ..deform.placing import move_with_controls
        from . import views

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
