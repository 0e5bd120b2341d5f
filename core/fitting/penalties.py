"""Quadratic penalties on a model's coefficients, beside the Gaussian prior."""

from functools import lru_cache

import numpy as np

from ..geometry.arrays import Floats, lengths, unit
from ..geometry.mesh import area_vectors
from ..geometry.operators import gradient_matrix
from ..model.morphable import MorphableModel
from ..model.seams import seam_matrix
from .anatomy import anatomy_of

# In mm^2. Slivers at the corners of lids and lips fold first, so they count for more.
_LEAST_AREA = 5.0


@lru_cache(maxsize=2)
def seam_penalty(model: MorphableModel) -> Floats:
    """(K, K): the squared gap between overlapping regions, summed over the visible area."""
    return seam_matrix(model, anatomy_of(model).areas)


@lru_cache(maxsize=2)
def slide_penalty(model: MorphableModel) -> Floats:
    """(K, K): how unevenly the skin moves along itself, as a membrane's energy.

    Sliding hardly changes the distance to a scan, so without this a fit would drag edge loops
    off their anatomy, and fold them, to gain a hundredth of a millimetre.
    """
    anatomy = anatomy_of(model)
    triangles = model.skin_triangles
    penalty = np.zeros((model.component_count, model.component_count))
    if not model.component_count:
        return penalty
    columns = model.basis.reshape(len(model.mean), -1)
    for batch in np.array_split(triangles, len(triangles) // 1000 + 1):
        areas = area_vectors(model.mean, batch)
        along = unit(model.mean[batch[:, 1]] - model.mean[batch[:, 0]])
        tangents = np.stack([along, np.cross(unit(areas), along)], axis=1).astype(np.float32)
        slopes = gradient_matrix(model.mean, batch).astype(np.float32) @ columns
        slopes = tangents @ slopes.reshape(len(batch), 3, -1)
        strains = tangents[:, None] @ slopes.reshape(len(batch), 2, 3, -1)
        weights = np.sqrt(
            np.maximum(lengths(areas), _LEAST_AREA) * anatomy.focus[batch].mean(axis=1)
        ).astype(np.float32)
        rows = (weights[:, None, None, None] * strains).reshape(4 * len(batch), -1)
        penalty += rows.T @ rows
    return penalty
