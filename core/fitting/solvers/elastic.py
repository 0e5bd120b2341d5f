"""Moving every vertex at once: with the terms linearised, one sparse solve is exact."""

from collections.abc import Sequence

import numpy as np
from scipy import sparse

from ...geometry import Floats, factorise
from ..estimate import Estimate
from ..priors import ElasticBody
from ..terms import Term


class ElasticSolver:
    """Each point is drawn to its offset alike along every axis, so the three share one factor."""

    def __init__(self, body: ElasticBody, terms: Sequence[Term], estimate: Estimate) -> None:
        self._body, count = body, len(body.rest)
        self._data, self._forces = sparse.csr_array((count, count)), np.zeros((count, 3))
        for seen in (term.observe(estimate) for term in terms):
            weighted = sparse.csr_array(seen.barycentric.T * seen.weights)
            self._data += weighted @ seen.barycentric
            self._forces += weighted @ seen.offsets
        self._forces += self._data @ (estimate.shape - body.rest)

    def shape(self, stiffness: Floats) -> Floats:
        """The least of the terms plus the body's energy at (V,) stiffnesses."""
        nodes, system = self._body.vertices, self._data + self._body.energy_matrix(stiffness)
        moves = factorise(nodes.T @ system @ nodes).solve(nodes.T @ self._forces)
        return self._body.rest + nodes @ moves
