"""Modified Newton steps with a line search (Basso and Verri, section 3)."""

import numpy as np
from scipy import linalg

from ...geometry import Floats
from ...runtime import product
from ..terms import ImplicitCost, ImplicitState

_SUFFICIENT_DECREASE = 1e-4  # Armijo's usual share of the decrease that the gradient promises
_SHIFTS = (0.0, *(1e-3 * 3.0 ** np.arange(20)))  # of the scaled Hessian, tried in turn
_STEP_LENGTHS = 0.5 ** np.arange(10)  # a step that must be cut further gains nothing


def newton_step(cost: ImplicitCost, state: ImplicitState, motions: Floats) -> ImplicitState:
    """The Hessian is shifted until positive definite, and the step cut until the cost falls."""
    gradient, hessian = cost.derivatives(state)
    free = linalg.block_diag(motions, np.eye(len(state.coefficients)))
    # A multiple of the identity means the same to every unknown only once they are scaled alike.
    reduced = product(free.T, product(hessian, free))
    scales = np.sqrt(np.abs(reduced.diagonal()) + 1e-9)
    free, reduced = free / scales, reduced / np.outer(scales, scales)
    for shift in _SHIFTS:
        try:
            factor = linalg.cho_factor(reduced + shift * np.eye(len(reduced)))
            break
        except linalg.LinAlgError:
            continue
    step, before = -free @ linalg.cho_solve(factor, free.T @ gradient), cost.value(state)
    for length in _STEP_LENGTHS:
        trial = state.stepped(length * step)
        if cost.value(trial) <= before + _SUFFICIENT_DECREASE * length * (gradient @ step):
            return trial
    return state
