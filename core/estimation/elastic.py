"""Moving every vertex at once, as an elastic body: the solve of non-rigid ICP."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import LinearOperator, cg

from ..geometry import (
    Bools,
    Floats,
    adjacency,
    cauchy_weights,
    factorise,
    laplacian,
    lengths,
    point_tree,
)
from ..model import MorphableModel
from .estimate import Estimate
from .recipes import Level
from .terms import Term

# Strengths are relative to an edge of the usual length. Short edges are stiffer, within bounds, so
# that slivers move as one and do not fold.
_USUAL_EDGE_MM, _EDGE_STRENGTHS = 3.0, (0.5, 10.0)
# Vertices this close are tied this strongly: lips that touch stay together, and lids on their ball.
_TOUCHING_MM, _TOUCHING_STRENGTH = 1.6, 0.5
_LOOSE_STRENGTH = 0.2  # from each vertex of an eyeball or a tooth to the skin, if they touch
_TETHER = 1e-4  # to where each vertex began, which holds a part that nothing else does
_TOLERANCE, _MOST_ITERATIONS = 1e-3, 30  # of conjugate gradients: about 0.01 mm is left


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

    @cached_property
    def bending_matrix(self) -> sparse.csr_array:
        """(V, V) the same for a thin plate, which makes no spike where one point is pulled."""
        springs = laplacian(self._links)
        return springs @ springs


@dataclass(frozen=True, eq=False)
class ElasticSpace:
    """The body's nodes may move. Its springs have the level's stiffness times its own."""

    body: ElasticBody
    stiffnesses: Floats  # (V,)
    held: Bools | None = None  # (V,) a node with such a vertex stays where the estimate has it
    bending: float = 0.0  # the weight of the bending energy, times the level's stiffness

    @cached_property
    def _nodes(self) -> sparse.csr_array:
        """(V, N) from the nodes that may move to the vertices."""
        nodes = self.body.vertices
        return nodes if self.held is None else nodes[:, np.flatnonzero(nodes.T @ self.held == 0)]

    @cached_property
    def _springs(self) -> tuple[sparse.csr_array, sparse.csr_array]:
        """The energy's matrix at a level's stiffness of 1, on the vertices and on the nodes."""
        springs = self.body.energy_matrix(self.stiffnesses)
        if self.bending:
            springs += self.bending * self.body.bending_matrix
        return springs, sparse.csr_array(self._nodes.T @ springs @ self._nodes)

    def step(self, estimate: Estimate, terms: Sequence[Term], level: Level) -> Estimate:
        """With the terms linearised, the least is the solution of one sparse system.

        The three axes share one factorisation, in which each point is held alike along every axis.
        Conjugate gradients correct that for the terms that hold only some directions.
        """
        nodes, (springs, on_nodes) = self._nodes, self._springs
        if not nodes.shape[1]:
            return estimate
        forces = -level.stiffness * (springs @ (estimate.shape - self.body.rest))
        places, weights, uneven = [], [], []
        for seen in (term.observe(estimate) for term in terms):
            points, firmest = seen.barycentric, seen.weights
            if seen.derivatives is None:
                forces += points.T @ (firmest[:, None] * seen.values)
            else:
                moments = seen.moments()
                forces += points.T @ moments[..., 3]
                firmest = np.linalg.eigvalsh(moments[..., :3])[:, -1]
                uneven.append(
                    (points @ nodes, moments[..., :3] - firmest[:, None, None] * np.eye(3))
                )
            places.append(points)
            weights.append(firmest)
        system, forces = level.stiffness * on_nodes, nodes.T @ forces
        if places:
            system = system + nodes.T @ _normal_matrix(places, weights) @ nodes
        factor = factorise(system)

        def pushed(flat: Floats) -> Floats:
            moves = flat.reshape(-1, 3)
            excess = (at.T @ np.einsum("nij,nj->ni", by, at @ moves) for at, by in uneven)
            return sum(excess, system @ moves).ravel()

        moves, size = factor.solve(forces).ravel(), (forces.size,) * 2
        if uneven:
            inverse = LinearOperator(size, lambda f: factor.solve(f.reshape(-1, 3)), dtype=float)
            exact = LinearOperator(size, pushed, dtype=float)
            moves = cg(
                exact, forces.ravel(), moves, rtol=_TOLERANCE, maxiter=_MOST_ITERATIONS, M=inverse
            )[0]
        return replace(estimate, shape=estimate.shape + nodes @ moves.reshape(-1, 3))


def _normal_matrix(places: list[sparse.csr_array], weights: list[Floats]) -> sparse.csr_array:
    """(V, V) the sum of B.T @ diag(w) @ B over each term's (N, V) blends and (N,) weights."""
    rows = sparse.csr_array(sparse.vstack(places, "csr", float))
    rows.data = rows.data * np.repeat(np.sqrt(np.concatenate(weights)), np.diff(rows.indptr))
    return rows.T.tocsr() @ rows
