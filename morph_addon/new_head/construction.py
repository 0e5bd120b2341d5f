"""Making a head object from a model."""

from typing import Any

import bpy
import numpy as np

from ...core import MorphableModel
from ...core.geometry.arrays import Floats, Ints, unit
from .. import bridge
from ..access import mesh_of
from ..heads import scene_mm_per_unit
from ..models import model_at, name_model
from ..sliders.readings import add_sliders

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


def create_head(
    context: bpy.types.Context,
    *,
    model_path: str = "",
    shape: Floats | None = None,
    expressions: bool = False,
) -> bpy.types.Object:
    """At the 3D cursor and life size. `shape` is in mm, and the model's mean by default."""
    model, mm_per_unit = model_at(model_path), scene_mm_per_unit(context.scene)
    shape = model.mean if shape is None else shape
    mesh = bridge.new_mesh("Head", model.mesh(shape / mm_per_unit))
    name_model(mesh, model_path)
    for name in _MATERIALS:
        mesh.materials.append(_material(name))
    mesh.polygons.foreach_set("material_index", _material_indices(model))

    head = bpy.data.objects.new("Head", mesh)
    head.location = context.scene.cursor.location
    skin = {} if model.skin is None else {"skin": np.flatnonzero(model.skin)}
    for name, vertices in {**skin, **model.parts}.items():
        head.vertex_groups.new(name=name).add(vertices.tolist(), 1.0, "REPLACE")
    for name, offsets in model.expressions.items() if expressions else ():
        bridge.add_key(head, name, (shape + offsets) / mm_per_unit)
    context.collection.objects.link(head)
    add_sliders(head, model)
    return head


def delete_head(head: bpy.types.Object) -> None:
    """Remove a head that was just created, with the materials that nothing else uses."""
    materials = list(mesh_of(head).materials)
    bpy.data.meshes.remove(mesh_of(head))
    bpy.data.batch_remove([material for material in materials if not material.users])


def _material(name: str) -> bpy.types.Material:
    existing: bpy.types.Material = bpy.data.materials.get(f"HeadMorph {name}")
    if existing:
        return existing
    colour, roughness = _MATERIALS[name]
    material = bpy.data.materials.new(f"HeadMorph {name}")
    material.diffuse_color, material.roughness = (*colour, 1.0), roughness
    if material.node_tree is None:
        material.use_nodes = True
    shader: Any = next(node for node in material.node_tree.nodes if node.type == "BSDF_PRINCIPLED")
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
