"""One Gauss-Newton step for pose and shape together (Schneider and Eisert, eq. 12 and 17)."""

import numpy as np
from scipy import linalg, optimize
from scipy.spatial.transform import Rotation

from ...geometry import Floats, Similarity, similarity_jacobian
from ...model import MorphableModel, add_to_block, blocks_of
from ...runtime import gram, product, stacked_product
from ..estimate import Estimate
from ..terms import Pulls


def joint_step(
    model: MorphableModel,
    estimate: Estimate,
    pulls: Pulls,
    motions: Floats,
    penalty: Floats,
    prices: Floats | None = None,
    boost: float = 1.0,
) -> Estimate:
    """Minimise the pulls plus c @ penalty @ c, over coefficients c and the `motions` (7, F).

    The paper's equations are multiplied through by the inverse pose: solving in the model's own
    frame leaves the basis as it is stored. With `prices`, that many last coefficients stay between
    0 and 1, and each costs its price for every unit. A `boost` above 1 over-relaxes the others.
    """
    free = motions.shape[1]
    hessian, descent = _normal_equations(model, estimate.shape, pulls, motions)
    hessian[free:, free:] += penalty
    # A touch of damping covers single precision, and motions that the scan leaves open.
    hessian[np.diag_indices_from(hessian)] += 1e-5 * hessian.diagonal() + 1e-6
    descent = descent - np.concatenate([np.zeros(free), product(penalty, estimate.coefficients)])
    lower = linalg.cholesky(hessian, lower=True, check_finite=False)
    if prices is None or not len(prices):
        step = linalg.cho_solve((lower, True), descent)
    else:
        descent[-len(prices) :] -= prices / 2
        step = _bounded_step(lower, descent, estimate.coefficients[-len(prices) :])

    step[: len(step) - (0 if prices is None else len(prices))] *= boost
    motion = motions @ step[:free]
    turn = Rotation.from_rotvec(motion[1:4]).as_matrix()
    update = Similarity(float(np.exp(motion[0])), turn, motion[4:])
    coefficients = estimate.coefficients + step[free:]
    return Estimate(estimate.pose @ update, coefficients, model.instance(coefficients))


def _bounded_step(lower: Floats, descent: Floats, weights: Floats) -> Floats:
    """The factor's last block is that of the bounded unknowns, with all the others eliminated."""
    last = slice(-len(weights), None)
    goal, block = linalg.solve_triangular(lower, descent, lower=True), lower[last, last].T
    bounded = optimize.lsq_linear(block, goal[last], (-weights, 1.0 - weights), method="bvls").x
    goal[last] = block @ bounded
    return linalg.solve_triangular(lower.T, goal)


def _normal_equations(
    model: MorphableModel, shape: Floats, pulls: Pulls, motions: Floats
) -> tuple[Floats, Floats]:
    is_pulled, free = pulls.stiffness[:, 0, 0] + pulls.stiffness[:, 1, 1] > 1e-6, motions.shape[1]
    roots = np.zeros((len(shape), 3, 3), np.float32)
    roots[is_pulled] = np.linalg.cholesky(pulls.stiffness[is_pulled] + 1e-9 * np.eye(3)).swapaxes(
        1, 2
    )
    pose_columns = product(similarity_jacobian(shape), motions).astype(np.float32)
    forces = pulls.forces.astype(np.float32)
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
