"""Making a head object from a model."""

import bpy
import numpy as np

from ...core import adapt_expressions
from ...core.geometry import Floats
from ..blender import bridge
from ..blender.objects import scene_mm_per_unit
from ..blender.removal import remove_with_data
from .appearance.colours import colour_head
from .appearance.materials import give_materials
from .shape.expressions import write_expressions
from .shape.models import model_at, name_model
from .sliders.readings import add_sliders


def create_head(
    context: bpy.types.Context,
    *,
    model_path: str = "",
    shape: Floats | None = None,
    expressions: bool = False,
    colours: Floats | None = None,
) -> bpy.types.Object:
    """Add a life-size head at the 3D cursor. `shape` is in mm, and is the model's mean by default.

    `colours` are (V, 3), and are the model's mean by default, if it has any.
    """
    model, mm_per_unit = model_at(model_path), scene_mm_per_unit(context.scene)
    shape = model.mean if shape is None else shape
    mesh = bridge.new_mesh("Head", model.mesh(shape / mm_per_unit))
    name_model(mesh, model_path)
    give_materials(mesh, model)

    head = bpy.data.objects.new("Head", mesh)
    head.location = context.scene.cursor.location
    skin = {} if model.skin is None else {"skin": np.flatnonzero(model.skin)}
    for name, vertices in {**skin, **model.parts}.items():
        head.vertex_groups.new(name=name).add(vertices.tolist(), 1.0, "REPLACE")
    if expressions and model.expressions:
        write_expressions(head, adapt_expressions(model, model.mesh(shape / mm_per_unit)))
    context.collection.objects.link(head)
    add_sliders(head, model)
    colour_head(head, model, colours)
    return head


def delete_head(head: bpy.types.Object) -> None:
    """Remove a head that was just created, with the materials that nothing else uses."""
    remove_with_data([head])
