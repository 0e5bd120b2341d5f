"""The frames between a head object and its model."""

import bpy
import numpy as np

from ....core import HeadMorphError, MorphableModel
from ....core.anthropometry import frame_of
from ....core.geometry import Floats
from .characters import character_of
from .topology import whole_shape


def model_to_local(head: bpy.types.Object, model: MorphableModel, scene_mm: float) -> Floats:
    """The 4 x 4 map from the model's frame to the mesh's: a change of unit, for a new head."""
    shape = whole_shape(head, model).astype(np.float64)
    if not np.isfinite(shape).all() or np.ptp(shape, axis=0).min() == 0.0:
        raise HeadMorphError(f"'{head.name}' has been flattened or damaged. Add a new head.")
    return frame_of(model, shape, character_of(head, model), scene_mm)
