"""One Gauss-Newton step for pose and shape together (Schneider and Eisert, eq. 12 and 17)."""

from dataclasses import dataclass

import numpy as np
from scipy import linalg
from scipy.spatial.transform import Rotation

from ..geometry.arrays import Floats
from ..geometry.transforms import Similarity, similarity_jacobian
from ..model.morphable import MorphableModel
from .matching import Pulls


@dataclass(frozen=True)
class Estimate:
    pose: Similarity
    coefficients: Floats


def joint_step(
    model: MorphableModel,
    estimate: Estimate,
    pulls: Pulls,
    motions: Floats,
    penalty: Floats,
) -> Estimate:
    """Minimise the pulls plus c @ penalty @ c, over coefficients c and the `motions` (7, F).

    The paper's equations are multiplied through by the inverse pose: solving in the model's own
    frame leaves the basis as it is stored.
    """
    pulled = np.flatnonzero(pulls.stiffness[:, 0, 0] + pulls.stiffness[:, 1, 1] > 1e-6)
    shape = model.instance(estimate.coefficients)[pulled]
    pose_columns = (similarity_jacobian(shape) @ motions).astype(np.float32)
    jacobian = np.concatenate([pose_columns, model.basis[pulled]], axis=2)
    roots = np.linalg.cholesky(pulls.stiffness[pulled] + 1e-9 * np.eye(3))
    rows = (roots.swapaxes(1, 2).astype(np.float32) @ jacobian).reshape(-1, jacobian.shape[2])
    hessian = (rows.T @ rows).astype(np.float64)
    descent = pulls.forces[pulled].astype(np.float32).ravel() @ jacobian.reshape(rows.shape)

    free = motions.shape[1]
    hessian[free:, free:] += penalty
    # A touch of damping covers single precision, and motions that the scan leaves open.
    hessian[np.diag_indices_from(hessian)] += 1e-5 * hessian.diagonal() + 1e-6
    descent = descent - np.concatenate([np.zeros(free), penalty @ estimate.coefficients])
    step = linalg.cho_solve(linalg.cho_factor(hessian), descent)

    motion = motions @ step[:free]
    turn = Rotation.from_rotvec(motion[1:4]).as_matrix()
    update = Similarity(float(np.exp(motion[0])), turn, motion[4:])
    return Estimate(estimate.pose @ update, estimate.coefficients + step[free:])
