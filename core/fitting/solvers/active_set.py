"""The least of a small quadratic within bounds, by an active set.

scipy's `lsq_linear` gives the same, but importing it takes a tenth of the command's whole time.
"""

import numpy as np

from ...geometry import Floats
from ...runtime import solve

_LEAST_MOVE = 1e-9  # an unknown that would leave its bound by less stays on it
_CHANGES_EACH = 10  # of the active set: each unknown usually takes one or none


def bounded_minimum(hessian: Floats, descent: Floats, low: Floats, high: Floats) -> Floats:
    """The x between `low` and `high` with the least x @ hessian @ x / 2 - descent @ x."""
    found = np.clip(0.0, low, high)
    is_free = (low < found) & (found < high)
    for _ in range(_CHANGES_EACH * len(found)):
        step = np.zeros(len(found))
        if is_free.any():
            step[is_free] = solve(
                hessian[is_free][:, is_free], (descent - hessian @ found)[is_free]
            )
        bounds = np.where(step > 0.0, high, low)
        room = np.divide(bounds - found, step, out=np.ones(len(step)), where=step != 0.0)
        first = room.argmin()
        found += min(room[first], 1.0) * step
        if room[first] < 1.0:
            found[first], is_free[first] = bounds[first], False
            continue
        inwards = np.where(found <= low, 1.0, -1.0) * ~is_free
        moves = inwards * (descent - hessian @ found) / hessian.diagonal()
        if moves.max() < _LEAST_MOVE:
            break
        is_free[moves.argmax()] = True
    return found
