"""One Gauss-Newton step for pose and shape together (Schneider and Eisert, eq. 12 and 17)."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy import linalg, optimize

from ...geometry import Floats, after_motion, similarity_jacobian
from ...model import MorphableModel, Observation, add_to_block, blocks_of
from ...runtime import gram, product, stacked_product
from ..estimate import Estimate
from ..priors import ShapePrior
from ..terms import Term, observe_all

# Of each unknown's own curvature, and absolute: it covers single precision, and motions that the
# scan leaves open.
_DAMPING = (1e-5, 1e-6)


@dataclass(frozen=True)
class QuadraticDataTerm:
    """The energy, sum(d @ stiffness @ d - 2 d @ force), of moving each vertex by its d."""

    stiffness: Floats  # (V, 3, 3)
    forces: Floats  # (V, 3)

    @classmethod
    def lumped(cls, observation: Observation, shape: Floats) -> "QuadraticDataTerm":
        """Each row of the normal matrix's blocks is summed onto its diagonal (mass lumping).

        The gradient stays exact, so the minimum does; and the cost no longer grows with the rows.
        """
        jacobian = observation.jacobian
        directions = jacobian @ np.tile(np.eye(3), (len(shape), 1))
        rows = np.column_stack([directions, observation.residuals(shape)])
        sums = (jacobian.T @ (rows / observation.noise[:, None] ** 2)).reshape(-1, 3, 4)
        return cls(sums[..., :3], sums[..., 3])


def gauss_newton_step(
    prior: ShapePrior, terms: Sequence[Term], estimate: Estimate, motions: Floats
) -> Estimate:
    """Minimise the terms and the prior, over the coefficients and the pose's `motions` (7, F).

    The paper's equations are multiplied through by the inverse pose: solving in the model's own
    frame leaves the basis as it is stored.
    """
    model, free, bounded = prior.model, motions.shape[1], len(prior.l1_weights)
    data = QuadraticDataTerm.lumped(observe_all(terms, estimate), estimate.shape)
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
    bounded = optimize.lsq_linear(block, goal[last], (-weights, 1.0 - weights), method="bvls").x
    goal[last] = block @ bounded
    return linalg.solve_triangular(lower.T, goal)


def _normal_equations(
    model: MorphableModel, shape: Floats, data: QuadraticDataTerm, motions: Floats
) -> tuple[Floats, Floats]:
    is_pulled, free = data.stiffness[:, 0, 0] + data.stiffness[:, 1, 1] > 1e-6, motions.shape[1]
    roots = np.zeros((len(shape), 3, 3), np.float32)
    roots[is_pulled] = np.linalg.cholesky(data.stiffness[is_pulled] + 1e-9 * np.eye(3)).swapaxes(
        1, 2
    )
    pose_columns = product(similarity_jacobian(shape), motions).astype(np.float32)
    forces = data.forces.astype(np.float32)
    size = free + model.component_count
    hessian, descent = np.zeros((size, size), np.float32), np.zeros(size)
    for block in blocks_of(model):
        pulled = np.flatnonzero(is_pulled[block.vertices])
        if not len(pulled):
            continue
        vertices, own = block.vertices[pulled], np.append(np.arange(free), free + block.columns)
        jacobian = np.concatenate([pose_columns[vertices], block.basis.take(pulled, 0)], axis=2)
        rows = stacked_product(roots[vertices], jacobian).reshape(3 * len(pulled), len(own))
        add_to_block(hessian, own, gram(rows))
        descent[own] += product(forces[vertices].ravel(), jacobian.reshape(rows.shape))
    return hessian.astype(np.float64), descent
