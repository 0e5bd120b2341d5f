"""A head as one elastic body, whose inner and loose parts follow its skin."""

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import SuperLU

from ...geometry import Floats, adjacency, factorise, laplacian, lengths, point_tree
from ...model import MorphableModel

_TOUCHING_MM = 1.6
_TETHER = 1e-4


class Elastic:
    """Its nodes are the vertices of the skin's surface, and one for each eyeball or tooth."""

    def __init__(self, model: MorphableModel, shape: Floats) -> None:
        count, loose = len(shape), model.loose
        nodes = np.unique(
            np.where(loose, count + model.pieces, np.arange(count)), return_inverse=True
        )[1]
        self.vertices = sparse.csr_array((np.ones(count), (np.arange(count), nodes)))  # (V, N)
        # Lips that touch stay together, lids stay on their ball, and teeth behind their lips.
        pairs = [point_tree(shape).query_pairs(_TOUCHING_MM, output_type="ndarray")]
        strengths = [np.full(len(pairs[0]), 0.5)]
        if loose.any():
            gaps, nearest = point_tree(shape[~loose]).query(shape[loose])
            pairs.append(np.column_stack([np.flatnonzero(loose), np.flatnonzero(~loose)[nearest]]))
            strengths.append(0.2 / (1.0 + gaps**2))
        ties = sparse.csr_array((np.concatenate(strengths), np.vstack(pairs).T), (count, count))
        edges = adjacency(model.polygons.triangles, count).tocoo()
        # Short edges are stiffer, so that slivers move as one and do not fold.
        edges.data = np.clip(3.0 / (lengths(shape[edges.row] - shape[edges.col]) + 1e-6), 0.5, 10.0)
        self.links = sparse.csr_array(edges + ties + ties.T)

    def factorised(self, data: sparse.csr_array, stiffness: Floats) -> SuperLU:
        """For the energy d @ data @ d, plus the springs at each vertex's (V,) stiffness."""
        roots = np.sqrt(stiffness)
        springs = laplacian(sparse.csr_array(self.links * roots[:, None] * roots))
        system = self.vertices.T @ (data + springs + sparse.diags_array(_TETHER * stiffness))
        return factorise(system @ self.vertices)

    def solve(self, factor: SuperLU, forces: Floats) -> Floats:
        return self.vertices @ factor.solve(self.vertices.T @ forces)
