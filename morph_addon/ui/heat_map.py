"""Showing a fit's error on the head in the viewport."""

from typing import TYPE_CHECKING, Any, cast

import bpy

from ..blender.access import mesh_of

if TYPE_CHECKING:
    from ...core.geometry import Floats

COLOUR_ATTRIBUTE = "HeadMorph Error"
UNCERTAINTY_COLOURS = "HeadMorph Uncertainty"
VALUE_ATTRIBUTE = "headmorph_error_mm"

# What each viewport coloured by before, under its address. Losing this loses only a preference.
_earlier_colouring: dict[int, Any] = {}


def is_shown(head: bpy.types.Object, colours: str = COLOUR_ATTRIBUTE) -> bool:
    return (
        head.show_in_front
        and mesh_of(head).color_attributes.active_color_name == colours
        and all(view.shading.color_type == "VERTEX" for view in _viewports())
    )


def show(head: bpy.types.Object, shown: bool, colours: str = COLOUR_ATTRIBUTE) -> None:
    if colours not in mesh_of(head).color_attributes:
        return
    # The head and the scan lie on one surface, so half of the map would be hidden.
    head.show_in_front = shown
    if shown:
        mesh_of(head).color_attributes.active_color_name = colours
    for view in _viewports():
        shading = view.shading
        if shown and shading.color_type != "VERTEX":
            _earlier_colouring[view.as_pointer()] = shading.color_type
            shading.color_type = "VERTEX"
        elif not shown and shading.color_type == "VERTEX":
            shading.color_type = _earlier_colouring.pop(view.as_pointer(), "MATERIAL")


def write_distances(head: bpy.types.Object, distances: "Floats") -> None:
    """Store each vertex's mm from the scan, with NaN for no data, and its colour."""
    import numpy as np

    from ...core.fitting import heat_colours
    from ..blender import bridge

    bridge.write_vertex_values(mesh_of(head), VALUE_ATTRIBUTE, np.nan_to_num(distances, nan=-1.0))
    bridge.write_vertex_colours(mesh_of(head), COLOUR_ATTRIBUTE, heat_colours(distances))


def read_distances(head: bpy.types.Object) -> "Floats":
    """What `write_distances` stored, or 0 if the artist has deleted it."""
    import numpy as np

    from ..blender import bridge

    if VALUE_ATTRIBUTE not in mesh_of(head).attributes:
        return np.zeros(len(mesh_of(head).vertices))
    distances = bridge.read_vertex_values(mesh_of(head), VALUE_ATTRIBUTE)
    return np.where(distances < 0.0, np.nan, distances)


def show_textures() -> None:
    for view in _viewports():
        view.shading.color_type = "TEXTURE"


def _viewports() -> list[bpy.types.SpaceView3D]:
    areas = bpy.context.screen.areas if bpy.context.screen else ()
    views = [
        cast(bpy.types.SpaceView3D, area.spaces.active) for area in areas if area.type == "VIEW_3D"
    ]
    return [view for view in views if view.shading.type == "SOLID"]
