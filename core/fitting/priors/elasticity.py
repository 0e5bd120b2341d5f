"""A head as one elastic body, whose inner and loose parts follow its skin."""

import numpy as np
from scipy import sparse

from ...geometry import Floats, adjacency, cauchy_weights, laplacian, lengths, point_tree
from ...model import MorphableModel

# Strengths are relative to an edge of the usual length. Short edges are stiffer, within bounds, so
# that slivers move as one and do not fold.
_USUAL_EDGE_MM, _EDGE_STRENGTHS = 3.0, (0.5, 10.0)
# Vertices this close are tied this strongly: lips that touch stay together, and lids on their ball.
_TOUCHING_MM, _TOUCHING_STRENGTH = 1.6, 0.5
_LOOSE_STRENGTH = 0.2  # from each vertex of an eyeball or a tooth to the skin, if they touch
_TETHER = 1e-4  # to where each vertex began, which holds a part that nothing else does


class ElasticBody:
    """Its nodes are the vertices of the skin's surface, and one for each eyeball or tooth."""

    def __init__(self, model: MorphableModel, rest: Floats) -> None:
        self.rest, count, loose = rest, len(rest), model.loose
        owners = np.where(loose, count + model.pieces, np.arange(count))
        nodes = np.unique(owners, return_inverse=True)[1]
        self.vertices = sparse.csr_array((np.ones(count), (np.arange(count), nodes)))  # (V, N)
        pairs = [point_tree(rest).query_pairs(_TOUCHING_MM, output_type="ndarray")]
        strengths = [np.full(len(pairs[0]), _TOUCHING_STRENGTH)]
        if loose.any():
            distances, nearest = point_tree(rest[~loose]).query(rest[loose])
            pairs.append(np.column_stack([np.flatnonzero(loose), np.flatnonzero(~loose)[nearest]]))
            strengths.append(_LOOSE_STRENGTH * cauchy_weights(distances, 1.0))
        ties = sparse.csr_array((np.concatenate(strengths), np.vstack(pairs).T), (count, count))
        edges = adjacency(model.polygons.triangles, count).tocoo()
        sizes = lengths(rest[edges.row] - rest[edges.col]) + 1e-6
        edges.data = np.clip(_USUAL_EDGE_MM / sizes, *_EDGE_STRENGTHS)
        self._links = sparse.csr_array(edges + ties + ties.T)

    def energy_matrix(self, stiffness: Floats) -> sparse.csr_array:
        """(V, V) K for the energy d @ K @ d of each axis's displacements, at (V,) stiffnesses."""
        roots = np.sqrt(stiffness)
        springs = laplacian(sparse.csr_array(self._links * roots[:, None] * roots))
        return springs + sparse.diags_array(_TETHER * stiffness)
