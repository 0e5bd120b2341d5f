"""How much a model's regions disagree where they overlap (Schneider and Eisert, section 4.2)."""

import numpy as np

from ..geometry import Floats
from ..runtime import gram
from .blocks import add_to_block, blocks_of
from .morphable import MorphableModel


def seam_matrix(model: MorphableModel, vertex_weights: Floats) -> Floats:
    """The (K, K) matrix S for which c @ S @ c is the weighted squared gap between regions.

    Eq. 17 asks every two regions j and k to put a shared vertex in the same place. Summed over
    the pairs with their blending weights, w_j w_k |p_j - p_k|^2 is the weighted variance of the
    regions' positions, sum(w_j |d_j|^2) - |sum(w_j d_j)|^2, where d_j is a feature's displacement
    from the whole head, and the whole head takes the weight that the features leave.
    """
    seams = np.zeros((model.component_count, model.component_count))
    if len(model.regions) < 2:
        return seams
    for region in model.regions[1:]:
        columns = model.region_slices[region.name]
        weights = region.weights * vertex_weights[region.vertices]
        seams[columns, columns] = _weighted_gram(region.basis, weights)
    for block in blocks_of(model):
        first = np.searchsorted(block.columns, model.regions[0].component_count)
        blended = _weighted_gram(block.basis[..., first:], vertex_weights[block.vertices])
        add_to_block(seams, block.columns[first:], -blended)
    return seams


def _weighted_gram(basis: Floats, weights: Floats) -> Floats:
    used = weights > 0
    rows = basis[used] * np.sqrt(weights[used])[:, None, None]
    rows = rows.reshape(3 * len(rows), basis.shape[2])
    return gram(rows)
