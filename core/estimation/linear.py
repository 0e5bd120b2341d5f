"""Gauss-Newton for a pose and a linear shape together (Schneider and Eisert, eq. 12 and 17)."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from ..geometry import Floats, Similarity, after_motion, similarity_jacobian
from ..model import MorphableModel, add_to_block, blocks_of
from ..runtime import mirrored, product, stacked_product, triangular_product, upper_gram
from .estimate import Estimate
from .least_squares import NormalEquations
from .recipes import Level
from .shapes import ShapeSpace, reweighted_l1
from .terms import Term


@dataclass(frozen=True, eq=False)
class LinearSpace:
    """The pose and the unknowns x of `shapes` may move.

    The prior is the level's stiffness times the identity's squared length, plus
    (x - usual) @ penalty @ (x - usual), plus a sparse penalty with the expressions' `costs`.
    """

    shapes: ShapeSpace
    motions: Callable[[Similarity], Floats]  # the (7, F) changes that a pose is allowed
    penalty: Floats | None = None  # (K, K)
    usual: Floats | float = 0.0  # (K,)
    costs: Floats = field(default_factory=lambda: np.zeros(0))  # (E,)
    # (E, E) how much each expression's weight shows that another is there, and so eases its cost.
    related: Floats = field(default_factory=lambda: np.zeros((0, 0)))

    def step(self, estimate: Estimate, terms: Sequence[Term], level: Level) -> Estimate:
        """The paper's equations are multiplied through by the inverse pose. Solving in the model's
        own frame leaves the basis as it is stored."""
        shapes, motions = self.shapes, self.motions(estimate.pose)
        unknowns = shapes.unknowns(estimate.coefficients, estimate.expression)
        estimate = replace(estimate, shape=shapes.model.instance(unknowns))
        hessian, descent = normal_equations(shapes.model, estimate, terms, motions)
        free, count = motions.shape[1], shapes.identity_count
        identity, weights = free + np.arange(count), unknowns[count:]
        hessian[identity, identity] += level.stiffness
        descent[identity] -= level.stiffness * unknowns[:count]
        descent[free + count :] -= reweighted_l1(self.costs, self.related @ weights) / 2
        if self.penalty is not None:
            hessian[free:, free:] += self.penalty
            descent[free:] -= product(self.penalty, unknowns - self.usual)
        step = NormalEquations(hessian, descent).step(bounds=(-weights, 1.0 - weights))
        coefficients, expression = shapes.split(unknowns + step[free:])
        pose = after_motion(estimate.pose, motions @ step[:free])
        return Estimate(
            pose, coefficients, shapes.model.instance(unknowns + step[free:]), expression
        )


@dataclass(frozen=True, eq=False)
class RigidSpace:
    """Only the pose may move, by these (7, F) motions."""

    motions: Floats

    def step(self, estimate: Estimate, terms: Sequence[Term], _level: Level) -> Estimate:
        hessian, descent = np.zeros((7, 7)), np.zeros(7)
        for seen in (term.observe(estimate) for term in terms):
            moves, moments = similarity_jacobian(seen.barycentric @ estimate.shape), seen.moments()
            sums = product(
                moves.reshape(-1, 7).T,
                np.dstack([stacked_product(moments[..., :3], moves), moments[..., 3]]).reshape(
                    -1, 8
                ),
            )
            hessian, descent = hessian + sums[:, :7], descent + sums[:, 7]
        free = self.motions
        step = NormalEquations(free.T @ hessian @ free, descent @ free).step()
        return replace(estimate, pose=after_motion(estimate.pose, free @ step))


def normal_equations(
    model: MorphableModel, estimate: Estimate, terms: Sequence[Term], motions: Floats
) -> tuple[Floats, Floats]:
    """The terms' Hessian and descent, by the pose's (7, F) motions and then the coefficients.

    Each row of the vertices' normal matrix is summed onto its diagonal (mass lumping). The gradient
    stays exact, so the minimum does, and the cost no longer grows with the number of data points.
    """
    shape, free, size = estimate.shape, motions.shape[1], model.component_count
    sums = np.zeros((len(shape), 12))
    for seen in (term.observe(estimate) for term in terms):
        sums += seen.barycentric.T @ seen.moments().reshape(len(seen.weights), 12)
    stiffness, pulls = sums.reshape(-1, 3, 4)[..., :3], sums[:, 3::4]
    is_pulled = np.einsum("vii->v", stiffness) > 1e-6
    pulled, roots = np.flatnonzero(is_pulled), np.zeros((len(shape), 3, 3), np.float32)
    roots[pulled] = _upper_roots(stiffness[pulled] + 1e-9 * np.eye(3))
    moves = product(similarity_jacobian(shape[pulled]), motions)
    # The forces of each of the pose's motions, and last those of the data.
    forces = np.zeros((len(shape), 3, free + 1))
    forces[pulled, :, :free] = stacked_product(stiffness[pulled], moves)
    forces[pulled, :, free] = pulls[pulled]
    on_pose = product(moves.reshape(3 * len(pulled), free).T, forces[pulled].reshape(-1, free + 1))
    on_shape, upper = np.zeros((size, free + 1)), np.zeros((size, size), np.float32)
    for block in blocks_of(model, is_pulled):
        own = forces[block.vertices].astype(np.float32).reshape(-1, free + 1)
        on_shape[block.columns] += product(block.basis.reshape(len(own), -1).T, own)
        rows = triangular_product(roots[block.vertices], block.basis, is_pulled[block.vertices])
        add_to_block(upper, block.columns, upper_gram(rows))
    coupling = on_shape[:, :free]
    hessian = np.block([[on_pose[:, :free], coupling.T], [coupling, mirrored(upper)]])
    return hessian, np.append(on_pose[:, free], on_shape[:, free])


def _upper_roots(matrices: Floats) -> Floats:
    """Cholesky's factors of (N, 3, 3) matrices, all at once."""
    rest, roots = matrices.transpose(1, 2, 0).copy(), np.zeros((3, 3, len(matrices)))
    for row in range(3):
        roots[row, row:] = rest[row, row:] / np.sqrt(np.maximum(rest[row, row], 1e-12))
        rest -= roots[row, :, None] * roots[row]
    return roots.transpose(2, 0, 1)
