"""The head's materials, and giving its skin a texture."""

import bpy
import numpy as np

from ...core import MorphableModel
from ...core.geometry import Floats, Ints, unit
from ..blender import bridge
from ..blender.access import mesh_of
from ..blender.shaders import new_material, textured_material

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
_IRIS_DEGREES = 23.0  # from the gaze, seen from the eyeball's centre


def give_materials(mesh: bpy.types.Mesh, model: MorphableModel) -> None:
    for name in _MATERIALS:
        mesh.materials.append(_material(name))
    mesh.polygons.foreach_set("material_index", _material_indices(model))


def give_texture(obj: bpy.types.Object, picture: Floats) -> bpy.types.Image:
    """A new packed image, in a new first material. `picture` is sRGB from the bottom up."""
    image = bpy.data.images.new(f"{obj.name} Colour", picture.shape[1], picture.shape[0])
    bridge.write_picture(image, picture)
    material = textured_material(f"{obj.name} Skin", _MATERIALS["Skin"], image)
    slots = mesh_of(obj).materials
    if slots:
        slots[0] = material
    else:
        slots.append(material)
    return image


def _material(name: str) -> bpy.types.Material:
    existing: bpy.types.Material = bpy.data.materials.get(f"HeadMorph {name}")
    return existing or new_material(f"HeadMorph {name}", _MATERIALS[name])


def _material_indices(model: MorphableModel) -> Ints:
    names, of_vertex = list(_MATERIALS), np.zeros(len(model.mean), np.int32)
    for part, vertices in model.parts.items():
        kind = part.split("_")[0]
        of_vertex[vertices] = names.index(_PART_MATERIALS.get(kind, "Skin"))
        if kind == "eye":
            forward = -unit(model.mean[vertices] - model.mean[vertices].mean(axis=0))[:, 1]
            of_vertex[vertices[forward > np.cos(np.radians(_IRIS_DEGREES))]] = names.index("Iris")
    return np.minimum.reduceat(of_vertex[model.polygons.corners], model.polygons.starts)
