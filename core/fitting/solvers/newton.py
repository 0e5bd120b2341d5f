"""A model's cost against an implicit surface, and its Newton steps (Basso and Verri, 3)."""

from dataclasses import dataclass

import numpy as np
from scipy import linalg
from scipy.spatial.transform import Rotation

from ...geometry import Floats, ImplicitSurface, Similarity, dot, similarity_jacobian
from ...runtime import product, stacked_product

_SUFFICIENT_DECREASE = 1e-4


def tukey(residuals: Floats, reach: float) -> tuple[Floats, Floats, Floats]:
    """The loss and its first two derivatives (eq. 19 to 21)."""
    squared = np.minimum((residuals / reach) ** 2, 1.0)
    left = 1.0 - squared
    return reach**2 / 6 * (1.0 - left**3), residuals * left**2, (1.0 - 5.0 * squared) * left


@dataclass(frozen=True, eq=False)
class State:
    pose: Similarity
    coefficients: Floats
    drift: Floats  # (7,) the changes of scale, rotation and position so far, for their prior

    def stepped(self, step: Floats) -> "State":
        """The first seven are in the model's own frame."""
        update = Similarity(
            float(np.exp(step[0])), Rotation.from_rotvec(step[1:4]).as_matrix(), step[4:7]
        )
        return State(self.pose @ update, self.coefficients + step[7:], self.drift + step[:7])


@dataclass(frozen=True, eq=False)
class Cost:
    """Eq. 26, over N points of the model."""

    surface: ImplicitSurface
    mean: Floats  # (N, 3)
    basis: Floats  # (N, 3, K)
    weights: Floats  # (N,)
    reach: float
    shape_prior: Floats  # (K, K)
    pose_prior: Floats  # (7,)

    def points(self, state: State) -> Floats:
        return self.mean + product(self.basis, state.coefficients)

    def value(self, state: State) -> float:
        losses = tukey(self.surface.values(state.pose.apply(self.points(state))), self.reach)[0]
        priors = state.coefficients @ self.shape_prior @ state.coefficients
        return float(self.weights @ losses + (priors + self.pose_prior @ state.drift**2) / 2)

    def derivatives(self, state: State) -> tuple[Floats, Floats]:
        """The gradient and the Hessian by a step (eq. 17 and 18)."""
        points, linear = self.points(state), state.pose.scale * state.pose.rotation
        placed = state.pose.apply(points)
        _, first, second = (
            self.weights * d for d in tukey(self.surface.values(placed), self.reach)
        )
        slopes, bends = self.surface.derivatives(placed)
        slopes, bends = slopes @ linear, linear.T @ bends @ linear
        forces = first[:, None] * slopes
        springs = second[:, None, None] * slopes[:, :, None] * slopes[:, None]
        springs += first[:, None, None] * bends
        jacobian = np.concatenate([similarity_jacobian(points), self.basis], axis=2)
        rows = jacobian.reshape(3 * len(points), -1)
        gradient = product(forces.ravel(), rows)
        hessian = product(rows.T, stacked_product(springs, jacobian).reshape(rows.shape))
        hessian += _curvature_of_motion(points, self.basis, forces)
        hessian += linalg.block_diag(np.diag(self.pose_prior), self.shape_prior)
        priors = np.concatenate(
            [self.pose_prior * state.drift, self.shape_prior @ state.coefficients]
        )
        return gradient + priors, hessian


def _curvature_of_motion(points: Floats, basis: Floats, forces: Floats) -> Floats:
    """The forces times the second derivatives of exp(s) R(w) (p + B c) + t."""
    size = 7 + basis.shape[2]
    term, moments = np.zeros((size, size)), forces.T @ points
    levers = similarity_jacobian(forces)[..., :4] * [1.0, -1.0, -1.0, -1.0]
    term[0, 0] = np.trace(moments)
    term[0, 1:4] = term[1:4, 0] = np.cross(points, forces).sum(axis=0)
    term[1:4, 1:4] = (moments + moments.T) / 2 - dot(forces, points).sum() * np.eye(3)
    term[:4, 7:] = product(levers.reshape(-1, 4).T, basis.reshape(3 * len(points), -1))
    term[7:, :4] = term[:4, 7:].T
    return term


def newton_step(cost: Cost, state: State, motions: Floats) -> State:
    """The Hessian is shifted until positive definite, and the step cut until the cost falls."""
    gradient, hessian = cost.derivatives(state)
    free = linalg.block_diag(motions, np.eye(len(state.coefficients)))
    # A multiple of the identity means the same to every unknown only once they are scaled alike.
    reduced = product(free.T, product(hessian, free))
    scales = np.sqrt(np.abs(reduced.diagonal()) + 1e-9)
    free, reduced = free / scales, reduced / np.outer(scales, scales)
    for shift in (0.0, *(1e-3 * 3.0 ** np.arange(20))):
        try:
            factor = linalg.cho_factor(reduced + shift * np.eye(len(reduced)))
            break
        except linalg.LinAlgError:
            continue
    step, before = -free @ linalg.cho_solve(factor, free.T @ gradient), cost.value(state)
    for length in 0.5 ** np.arange(10):
        trial = state.stepped(length * step)
        if cost.value(trial) <= before + _SUFFICIENT_DECREASE * length * (gradient @ step):
            return trial
    return state
