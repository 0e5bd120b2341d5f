"""One Gauss-Newton step for pose and shape together (Schneider and Eisert, eq. 12 and 17)."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy import linalg

from ...geometry import Floats, after_motion, similarity_jacobian
from ...model import MorphableModel, add_to_block, blocks_of
from ...runtime import gram, mirrored, product, stacked_product, triangular_product, upper_gram
from ..estimate import Estimate
from ..priors import ShapePrior
from ..terms import Term
from .active_set import bounded_minimum

# Of each unknown's own curvature, and absolute: it covers single precision, and motions that the
# scan leaves open.
_DAMPING = (1e-5, 1e-6)


@dataclass(frozen=True)
class QuadraticDataTerm:
    """The energy, sum(d @ stiffness @ d - 2 d @ force), of moving each vertex by its d."""

    stiffness: Floats  # (V, 3, 3)
    forces: Floats  # (V, 3)

    @classmethod
    def lumped(cls, terms: Sequence[Term], estimate: Estimate) -> "QuadraticDataTerm":
        """Each row of the normal matrix's blocks is summed onto its diagonal (mass lumping).

        The gradient stays exact, so the minimum does; and the cost no longer grows with the rows.
        """
        sums = np.zeros((len(estimate.shape), 12))
        for seen in (term.observe(estimate) for term in terms):
            slopes = np.eye(3)[None] if seen.derivatives is None else seen.derivatives
            slopes = np.ascontiguousarray(slopes.transpose(1, 2, 0))
            weighted, moments = slopes * seen.weights, np.empty((3, 4, len(seen.weights)))
            moments[:, :3] = np.einsum("kin,kjn->ijn", weighted, slopes)
            moments[:, 3] = np.einsum("kin,kn->in", weighted, seen.values.T)
            sums += seen.barycentric.T @ moments.reshape(12, len(seen.weights)).T
        return cls(sums.reshape(-1, 3, 4)[..., :3], sums[:, 3::4])


def gauss_newton_step(
    prior: ShapePrior, terms: Sequence[Term], estimate: Estimate, motions: Floats
) -> Estimate:
    """Minimise the terms and the prior, over the coefficients and the pose's `motions` (7, F).

    The paper's equations are multiplied through by the inverse pose: solving in the model's own
    frame leaves the basis as it is stored.
    """
    model, free, bounded = prior.model, motions.shape[1], len(prior.l1_weights)
    data = QuadraticDataTerm.lumped(terms, estimate)
    hessian, descent = _normal_equations(model, estimate.shape, data, motions)
    hessian[free:, free:] += prior.precision
    hessian[np.diag_indices_from(hessian)] += _DAMPING[0] * hessian.diagonal() + _DAMPING[1]
    descent[free:] -= product(prior.precision, estimate.coefficients)
    lower = linalg.cholesky(hessian, lower=True, check_finite=False)
    if bounded:
        descent[-bounded:] -= prior.l1_weights / 2
        step = _bounded_step(lower, descent, estimate.coefficients[-bounded:])
    else:
        step = linalg.cho_solve((lower, True), descent)
    pose = after_motion(estimate.pose, motions @ step[:free])
    coefficients = estimate.coefficients + step[free:]
    return Estimate(pose, coefficients, model.instance(coefficients))


def _bounded_step(lower: Floats, descent: Floats, weights: Floats) -> Floats:
    """The factor's last block is that of the bounded unknowns, with all the others eliminated."""
    last = slice(-len(weights), None)
    goal, block = linalg.solve_triangular(lower, descent, lower=True), lower[last, last].T
    bounded = bounded_minimum(gram(block), goal[last] @ block, -weights, 1.0 - weights)
    goal[last] = block @ bounded
    return linalg.solve_triangular(lower.T, goal)


def _normal_equations(
    model: MorphableModel, shape: Floats, data: QuadraticDataTerm, motions: Floats
) -> tuple[Floats, Floats]:
    is_pulled, free = data.stiffness[:, 0, 0] + data.stiffness[:, 1, 1] > 1e-6, motions.shape[1]
    pulled, size = np.flatnonzero(is_pulled), model.component_count
    roots = np.zeros((len(shape), 3, 3), np.float32)
    roots[pulled] = _upper_roots(data.stiffness[pulled] + 1e-9 * np.eye(3))
    moves = product(similarity_jacobian(shape[pulled]), motions)
    # The forces of each of the pose's motions, and last those of the data.
    forces = np.zeros((len(shape), 3, free + 1))
    forces[pulled, :, :free] = stacked_product(data.stiffness[pulled], moves)
    forces[pulled, :, free] = data.forces[pulled]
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
