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
_TRIANGLES_IN_CACHE = 250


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
    return membrane_penalty(model, model.basis, 0.0)


def membrane_penalty(model: MorphableModel, basis: Floats, across: float) -> Floats:
    """For any (V, 3, K) basis. Uneven motion across the skin counts `across` times as much."""
    triangles, count = model.skin_triangles, basis.shape[2]
    penalty, columns = np.zeros((count, count)), basis.reshape(len(basis), 3 * count)
    areas, focus = area_vectors(model.mean, triangles), anatomy_of(model).focus[triangles]
    along = unit(model.mean[triangles[:, 1]] - model.mean[triangles[:, 0]])
    axes = np.stack([along, np.cross(unit(areas), along), np.sqrt(across) * unit(areas)], axis=1)
    axes = axes[:, : 3 if across else 2].astype(np.float32)
    weights = np.sqrt(np.maximum(lengths(areas), _LEAST_AREA) * focus.mean(axis=1))
    tangents = (weights[:, None, None] * axes[:, :2]).astype(np.float32)
    gradient = gradient_matrix(model.mean, triangles).astype(np.float32)
    for first in range(0, len(triangles) if count else 0, _TRIANGLES_IN_CACHE):
        batch = slice(first, first + _TRIANGLES_IN_CACHE)
        slopes = (gradient[3 * batch.start : 3 * batch.stop] @ columns).reshape(-1, 3, 3 * count)
        strains = axes[batch, None] @ (tangents[batch] @ slopes).reshape(-1, 2, 3, count)
        rows = strains.reshape(-1, count)
        penalty += rows.T @ rows
    return penalty
