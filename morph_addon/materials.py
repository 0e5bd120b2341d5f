"""The head's materials, and giving its skin a texture."""

from typing import Any

import bpy
import numpy as np

from ..core import MorphableModel
from ..core.geometry.arrays import Floats, Ints, unit
from . import bridge
from .access import mesh_of

# Name: (linear colour, roughness).
_MATERIALS = {
    "Skin": ((0.62, 0.43, 0.34), 0.55),
    "Mouth": ((0.42, 0.1, 0.1), 0.35),
    "Teeth": ((0.85, 0.82, 0.72), 0.25),
    "Sclera": ((0.85, 0.83, 0.8), 0.1),
    "Iris": ((0.1, 0.06, 0.03), 0.1),
}
_PART_MATERIALS = {
    "socket": "Mouth",
    "mouth": "Mouth",
    "gum": "Mouth",
    "tongue": "Mouth",
    "teeth": "Teeth",
    "eye": "Sclera",
}
_IRIS_DEGREES = 23.0


def give_materials(mesh: bpy.types.Mesh, model: MorphableModel) -> None:
    for name in _MATERIALS:
        mesh.materials.append(_material(name))
    mesh.polygons.foreach_set("material_index", _material_indices(model))


def give_texture(obj: bpy.types.Object, picture: Floats) -> bpy.types.Image:
    """A new packed image, in a new first material. `picture` is sRGB from the bottom up."""
    image = bpy.data.images.new(f"{obj.name} Colour", picture.shape[1], picture.shape[0])
    bridge.write_picture(image, picture)
    material, slots = _new_material(f"{obj.name} Skin", *_MATERIALS["Skin"]), mesh_of(obj).materials
    texture: Any = material.node_tree.nodes.new("ShaderNodeTexImage")
    texture.image, texture.location = image, (-400.0, 300.0)
    material.node_tree.links.new(texture.outputs["Color"], _shader(material).inputs["Base Color"])
    material.node_tree.nodes.active = texture
    if slots:
        slots[0] = material
    else:
        slots.append(material)
    return image


def _shader(material: bpy.types.Material) -> Any:
    return next(node for node in material.node_tree.nodes if node.type == "BSDF_PRINCIPLED")


def _material(name: str) -> bpy.types.Material:
    existing: bpy.types.Material = bpy.data.materials.get(f"HeadMorph {name}")
    return existing or _new_material(f"HeadMorph {name}", *_MATERIALS[name])


def _new_material(
    name: str, colour: tuple[float, float, float], roughness: float
) -> bpy.types.Material:
    material = bpy.data.materials.new(name)
    material.diffuse_color, material.roughness = (*colour, 1.0), roughness
    if material.node_tree is None:
        material.use_nodes = True
    shader = _shader(material)
    shader.inputs["Base Color"].default_value = (*colour, 1.0)
    shader.inputs["Roughness"].default_value = roughness
    return material


def _material_indices(model: MorphableModel) -> Ints:
    names, of_vertex = list(_MATERIALS), np.zeros(len(model.mean), np.int32)
    for part, vertices in model.parts.items():
        kind = part.split("_")[0]
        of_vertex[vertices] = names.index(_PART_MATERIALS.get(kind, "Skin"))
        if kind == "eye":
            forward = -unit(model.mean[vertices] - model.mean[vertices].mean(axis=0))[:, 1]
            of_vertex[vertices[forward > np.cos(np.radians(_IRIS_DEGREES))]] = names.index("Iris")
    return np.minimum.reduceat(of_vertex[model.polygons.corners], model.polygons.starts)
