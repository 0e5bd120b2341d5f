"""Reading a scan's colours: the textures of its materials, or else its colour attribute."""

from typing import Any

import bpy
import numpy as np

from ...core import HeadMorphError
from ...core.geometry import Floats, Ints, interpolated
from ...core.texturing import Palette, sample_picture
from . import bridge
from .access import mesh_of


def palette_of(pieces: list[bpy.types.Object], graph: bpy.types.Depsgraph) -> Palette:
    """For the triangles, or else the points, of `read_scan`."""
    shown = [piece.evaluated_get(graph) for piece in pieces]
    meshes = [mesh_of(obj) for obj in shown if obj.type == "MESH" and len(mesh_of(obj).polygons)]
    if not meshes:
        colours = np.vstack([_attribute_colours(mesh_of(obj), obj.name)[0] for obj in shown])
        return lambda points, weights: interpolated(weights, colours[points])
    palettes = [_mesh_palette(mesh) for mesh in meshes]
    ends = np.cumsum([len(mesh.loop_triangles) for mesh in meshes])

    def joined(triangles: Ints, weights: Floats) -> Floats:
        colours = np.zeros((len(triangles), 3))
        for palette, start, end in zip(palettes, [0, *ends], ends, strict=False):
            own = (triangles >= start) & (triangles < end)
            colours[own] = palette(triangles[own] - start, weights[own])
        return colours

    return joined


def _mesh_palette(mesh: bpy.types.Mesh) -> Palette:
    loops, uvs = bridge.read_triangles(mesh, "loops"), bridge.read_uvs(mesh)
    images = [_colour_image(material) for material in mesh.materials]
    if uvs is None or not any(images):
        values, is_per_corner = _attribute_colours(mesh, mesh.name)
        corners = loops if is_per_corner else bridge.read_triangles(mesh)
        return lambda triangles, weights: interpolated(weights, values[corners[triangles]])
    slots = np.empty(len(loops), np.int32)
    mesh.loop_triangles.foreach_get("material_index", slots)
    pictures = {slot: _picture(image) for slot, image in enumerate(images) if image}

    def textured(triangles: Ints, weights: Floats) -> Floats:
        places = interpolated(weights, uvs[loops[triangles]])
        places = np.where((places < -1e-3) | (places > 1.001), places % 1.0, places)
        colours = np.full((len(triangles), 3), 0.5)
        for slot, picture in pictures.items():
            own = slots[triangles] == slot
            colours[own] = sample_picture(picture, *(places[own] * picture.shape[1::-1]).T)[:, :3]
        return colours

    return textured


def _picture(image: bpy.types.Image) -> Floats:
    if not image.size[0]:
        raise HeadMorphError(f"The scan's texture is missing: {image.filepath}. Find it first.")
    if image.source == "TILED":
        raise HeadMorphError(f"'{image.name}' has UDIM tiles. Bake the scan to one image first.")
    return bridge.read_picture(image)


def _colour_image(material: bpy.types.Material | None) -> bpy.types.Image | None:
    """The image that feeds a shader's colour, through whatever nodes lie between."""
    nodes: Any = material.node_tree.nodes if material and material.node_tree else ()
    names = ("Base Color", "Emission Color", "Color")
    shaders = [node for node in nodes if any(output.type == "SHADER" for output in node.outputs)]
    sockets = [node.inputs[name] for name in names for node in shaders if name in node.inputs]
    for socket in sockets:
        for link in socket.links:
            if link.from_node.type == "TEX_IMAGE" and link.from_node.image:
                return link.from_node.image.original
            sockets += link.from_node.inputs if len(sockets) < 1000 else ()
    return None


def _attribute_colours(data: Any, name: str) -> tuple[Floats, bool]:
    """The colours, and whether they belong to face corners."""
    found = [a for a in data.attributes if a.data_type in ("FLOAT_COLOR", "BYTE_COLOR")]
    if not found:
        raise HeadMorphError(f"'{name}' has no image texture with UVs, and no colour attribute.")
    active = getattr(data.color_attributes, "active_color", None) or found[0]
    return bridge.read_colours(active), active.domain == "CORNER"
