"""The colours that a head takes from its model, if that has any."""

from typing import Any, cast

import bpy
import numpy as np

from ....core import MorphableModel
from ....core.texturing import model_texture
from ...blender import bridge
from ...blender.access import mesh_of
from .captures import MODELLED_KEY
from .maps import give_texture
from .materials import layout_for


def colour_head(
    head: bpy.types.Object, model: MorphableModel, rng: np.random.Generator | None = None
) -> None:
    """Give the head its model's mean colours, or with `rng` those of a random person."""
    if model.colouring is None:
        return
    colours = model.colouring.mean.clip(0.0, 1.0) if rng is None else model.colouring.sample(rng)
    bridge.write_vertex_colours(mesh_of(head), "Colour", colours)
    if model.uvs is not None:
        give_texture(head, model_texture(model, colours, layout_for(head, model.mesh(), model)))
    mesh_of(head)[MODELLED_KEY] = True


def has_models_colours(head: bpy.types.Object) -> bool:
    """Whether the head's colours came from its model. A scan's or a photo's must be kept."""
    return bool(cast(Any, head.data).get(MODELLED_KEY))
