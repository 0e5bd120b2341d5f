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

    def step(self, estimate: Estimate, terms: Sequence[Term], level: Level) -> Estimate:
        """With the terms linearised, the least is the solution of one sparse system.

        The three axes share one factorisation, in which each point is held alike along every axis.
        Conjugate gradients correct that for the terms that hold only some directions.
        """
        nodes, moved = self.body.vertices, estimate.shape - self.body.rest
        springs = self.body.energy_matrix(level.stiffness * self.stiffnesses)
        if self.bending:
            springs += level.stiffness * self.bending * self.body.bending_matrix
        if self.held is not None:
            nodes = nodes[:, np.flatnonzero(nodes.T @ self.held.astype(float) == 0.0)]
            if not nodes.shape[1]:
                return estimate
        forces, uneven = -(springs @ moved), []
        for seen in (term.observe(estimate) for term in terms):
            points, weights = seen.barycentric, seen.weights
            if seen.derivatives is None:
                forces += points.T @ (weights[:, None] * seen.values)
            else:
                moments = seen.moments()
                forces += points.T @ moments[..., 3]
                weights = np.linalg.eigvalsh(moments[..., :3])[:, -1]
                uneven.append(
                    (points @ nodes, moments[..., :3] - weights[:, None, None] * np.eye(3))
                )
            springs += sparse.csr_array(points.T * weights) @ points
        system, forces = nodes.T @ springs @ nodes, nodes.T @ forces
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
