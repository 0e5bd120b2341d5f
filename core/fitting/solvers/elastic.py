"""Moving every vertex at once: with the terms linearised, one sparse solve is exact."""

from collections.abc import Sequence

from scipy import sparse

from ...geometry import Floats, factorise
from ..estimate import Estimate
from ..priors import ElasticBody
from ..terms import Term, observe_all


class ElasticSolver:
    """For terms that pull alike along every axis, so that the three share one factorisation."""

    def __init__(self, body: ElasticBody, terms: Sequence[Term], estimate: Estimate) -> None:
        seen, self._body = observe_all(terms, estimate), body
        weights, along_x = seen.noise**-2.0, seen.jacobian[:, ::3]
        self._data = sparse.csr_array(along_x.T * weights) @ along_x
        self._forces = (seen.jacobian.T @ (weights * seen.residuals(body.rest))).reshape(-1, 3)

    def shape(self, stiffness: Floats) -> Floats:
        """The least of the terms plus the body's energy at (V,) stiffnesses."""
        nodes, system = self._body.vertices, self._data + self._body.energy_matrix(stiffness)
        moves = factorise(nodes.T @ system @ nodes).solve(nodes.T @ self._forces)
        return self._body.rest + nodes @ moves
