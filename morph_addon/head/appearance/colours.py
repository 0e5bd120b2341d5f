"""The colours that a head takes from its model, if that has any."""

from typing import Any, cast

import bpy

from ....core import MorphableModel
from ....core.geometry import Floats
from ....core.texturing import model_texture
from ...blender import bridge
from ...blender.access import mesh_of
from .captures import MODELLED_KEY
from .maps import give_texture
from .materials import layout_for


def colour_head(head: bpy.types.Object, model: MorphableModel, colours: Floats | None) -> None:
    """Give the head (V, 3) colours from its model, or its model's mean ones if they are None."""
    colours = model.mesh().colours if colours is None else colours
    if colours is None:
        return
    bridge.write_vertex_colours(mesh_of(head), "Colour", colours)
    if model.uvs is not None:
        give_texture(head, model_texture(model, colours, layout_for(head, model.mesh(), model)))
    mesh_of(head)[MODELLED_KEY] = True


def has_models_colours(head: bpy.types.Object) -> bool:
    """Whether the head's colours came from its model. A scan's or a photo's must be kept."""
    return bool(cast(Any, head.data).get(MODELLED_KEY))
