"""Drawing in the 3D viewport."""

from collections.abc import Callable, Iterable, Sequence
from importlib import import_module
from typing import Any, cast

import blf
import bpy
from bpy_extras import view3d_utils
from gpu_extras.batch import batch_for_shader
from mathutils import Vector

Colour = tuple[float, float, float, float]

HIGHLIGHT: Colour = (1.0, 0.75, 0.1, 1.0)
FAINT: Colour = (1.0, 1.0, 1.0, 0.6)
_handlers: list[Any] = []


def add_overlay(draw: Callable[[bpy.types.Context], None]) -> None:
    def guarded() -> None:
        view = cast(bpy.types.SpaceView3D, bpy.context.space_data)
        if view.overlay.show_overlays and is_tab_open(bpy.context):
            draw(bpy.context)

    _handlers.append(bpy.types.SpaceView3D.draw_handler_add(guarded, (), "WINDOW", "POST_PIXEL"))


def remove_overlays() -> None:
    while _handlers:
        bpy.types.SpaceView3D.draw_handler_remove(_handlers.pop(), "WINDOW")


def main_region(context: bpy.types.Context) -> bpy.types.Region:
    return next(region for region in context.area.regions if region.type == "WINDOW")


def is_tab_open(context: bpy.types.Context) -> bool:
    sidebar = next(region for region in context.area.regions if region.type == "UI")
    return sidebar.width > 1 and sidebar.active_panel_category == "HeadMorph"


def on_screen(context: bpy.types.Context, points: Iterable[Any]) -> list[Vector]:
    """In pixels; empty if any point is behind the viewer."""
    project = view3d_utils.location_3d_to_region_2d
    pixels = [project(context.region, context.region_data, Vector(point)) for point in points]
    return [] if any(pixel is None for pixel in pixels) else pixels


def draw_path(pixels: Sequence[Any], colour: Colour, width: float) -> None:
    gpu: Any = import_module("gpu")  # its stubs have no return types
    shader = gpu.shader.from_builtin("POLYLINE_UNIFORM_COLOR")
    batch = batch_for_shader(shader, "LINE_STRIP", {"pos": [(x, y, 0.0) for x, y in pixels]})
    gpu.state.blend_set("ALPHA")
    shader.uniform_float("viewportSize", gpu.state.viewport_get()[2:])
    shader.uniform_float("lineWidth", width * bpy.context.preferences.system.ui_scale)
    shader.uniform_float("color", colour)
    batch.draw(shader)
    gpu.state.blend_set("NONE")


def draw_dot(pixel: Vector, colour: Colour, size: float = 7.0) -> None:
    half = Vector((0.5 * size * bpy.context.preferences.system.ui_scale, 0.0))
    draw_path([pixel - half, pixel + half], colour, size - 1.0)


def draw_labels(labels: Iterable[tuple[Vector, str]], colour: Colour, size: float) -> None:
    """Each at the first corner of its point where it covers no other, or else not at all."""
    scale, taken = bpy.context.preferences.system.ui_scale, list[tuple[Vector, float]]()
    blf.size(0, size * scale)
    height, labels = 1.3 * size * scale, list(labels)
    middle = sum(pixel.x for pixel, _ in labels) / max(len(labels), 1)
    for pixel, text in sorted(labels, key=lambda label: -abs(label[0].x - middle)):
        width = cast(Any, blf).dimensions(0, text)[0]
        sides = (0.0, -width - 20 * scale)[:: 1 if pixel.x > middle - height else -1]
        for place in (pixel + Vector((x, y * height)) for x in sides for y in (0.0, -1.2, 1.0)):
            if all(
                abs(place.y - other.y) > height or not -width < place.x - other.x < across
                for other, across in taken
            ):
                taken.append((place, width))
                draw_text(place, text, colour, size)
                break


def draw_text(pixel: Vector, text: str, colour: Colour, size: float = 14) -> None:
    scale = bpy.context.preferences.system.ui_scale
    blf.size(0, size * scale)
    blf.color(0, *colour)
    blf.enable(0, blf.SHADOW)
    blf.shadow(0, 5, 0.0, 0.0, 0.0, 1.0)
    blf.position(0, pixel.x + 10 * scale, pixel.y + 6 * scale, 0.0)
    blf.draw(0, text)
    blf.disable(0, blf.SHADOW)


def frame_selected(context: bpy.types.Context) -> None:
    """A head is a speck in a new scene's view. A view through a camera stays."""
    is_viewport = context.area is not None and context.area.type == "VIEW_3D"
    if is_viewport and cast(Any, context.space_data).region_3d.view_perspective != "CAMERA":
        with context.temp_override(region=main_region(context)):
            bpy.ops.view3d.view_selected()
