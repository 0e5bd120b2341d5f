"""Levenberg-Marquardt steps on the controls of a free form (Ilic and Fua, eq. 12)."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from scipy import linalg, sparse

from ...geometry import Floats, neighbourhoods
from ...model import Observation, add_to_block
from ...runtime import gram
from ..estimate import Estimate
from ..priors import FreeForm
from ..terms import Term, observe_all

_FIRST_DAMPING, _DAMPING_GROWTH = 1e-3, 10.0  # Marquardt's own, as shares of the diagonal
_MOST_TRIES = 6  # by then the step is too small to matter
_FOLD_DEGREES = 110.0  # short of the 120 that count as a crease
# A control that folds the surface has its damping raised this many times, from at least this much.
_FOLD_DAMPING = (30.0, 0.03)
_ROWS_AT_ONCE = 400  # that lie together, and so depend on the same few controls


def marquardt_step(
    body: FreeForm, terms: Sequence[Term], estimate: Estimate, moves: Floats
) -> Floats:
    """The controls' next (C, 3) moves. The estimate gives the pose, which stays.

    The step is damped until the energy falls. Controls that would fold the surface are held back.
    """

    def observed(trial: Floats) -> tuple[Observation, float]:
        shape = body.shape(trial)
        seen = observe_all(terms, replace(estimate, shape=shape))
        misfit = np.square(seen.residuals(shape) / seen.noise).sum()
        return seen, float(misfit + (trial * (body.membrane @ trial)).sum())

    seen, before = observed(moves)
    hessian, gradient = normal_equations(body, seen, moves)
    folded = body.creases.folded_triangles(body.shape(moves), _FOLD_DEGREES)
    damping = np.full(len(moves), _FIRST_DAMPING)
    for _ in range(_MOST_TRIES):
        damped = hessian + np.diag(np.repeat(damping, 3) * hessian.diagonal() + 1e-12)
        trial = moves - linalg.cho_solve(linalg.cho_factor(damped), gradient).reshape(-1, 3)
        folds = body.creases.folded_vertices(body.shape(trial), _FOLD_DEGREES, besides=folded)
        if folds.any():
            blame = body.weights[np.flatnonzero(folds)].toarray().max(axis=0)
            damping += _FOLD_DAMPING[0] * (damping + _FOLD_DAMPING[1]) * blame
        elif observed(trial)[1] > before:
            damping *= _DAMPING_GROWTH
        else:
            return trial
    return moves


def normal_equations(body: FreeForm, seen: Observation, moves: Floats) -> tuple[Floats, Floats]:
    """Half the energy's Gauss-Newton Hessian and gradient, by the flattened moves."""
    shape, hessian = body.shape(moves), np.kron(body.membrane, np.eye(3))
    forces = seen.jacobian.T @ (seen.residuals(shape) / seen.noise**2)
    gradient = body.membrane @ moves - body.weights.T @ forces.reshape(-1, 3)
    places = shape[seen.jacobian.indices[seen.jacobian.indptr[:-1]] // 3]
    whitened = sparse.csr_array(sparse.diags_array(1.0 / seen.noise) @ seen.jacobian)
    for batch in neighbourhoods(places, _ROWS_AT_ONCE) if len(places) else ():
        design = (whitened[batch] @ body.jacobian).astype(np.float32).toarray()
        columns = np.flatnonzero(design.any(axis=0))
        add_to_block(hessian, columns, gram(design[:, columns]))
    return hessian, gradient.ravel()
