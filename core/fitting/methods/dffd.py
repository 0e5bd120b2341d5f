"""Fitting a surface by moving its controls (Ilic and Fua, section 3)."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np
from scipy import linalg, sparse

from ...dffd import control_stiffness
from ...geometry import Creases, Floats, Ints, Mesh, Surface, neighbourhoods, on_border
from ...model import add_to_block
from ...runtime import gram
from ..target import Target
from ..terms import Attractors, Observations

ROUNDS = 6
# The data weigh 1 in all. These are for each picked point, and for a stiffness of 1.
PICK_WEIGHT = 0.02
_STIFFNESS = 0.04
_MOST_ATTRACTORS = 14_000
_AT_ONCE = 400
_FIRST_DAMPING, _MOST_TRIES = 1e-3, 6


@dataclass(frozen=True, eq=False)
class Deformable:
    vertices: Floats
    triangles: Ints  # those that the data may meet
    importance: Floats  # (V,)
    controls: Mesh
    weights: sparse.csr_array  # (V, C)
    creases: Creases

    def shape(self, moves: Floats) -> Floats:
        return self.vertices + self.weights @ moves


def dffd_steps(
    body: Deformable,
    target: Target | None,
    picks: Sequence[Observations],
    stiffness: float,
    reaches: Floats,
) -> Iterator[Floats]:
    """The controls' (C, 3) moves, before and after each step, which attaches the data anew."""
    count = len(body.controls.vertices)
    membrane = stiffness * _STIFFNESS / count * control_stiffness(body.controls)
    border = on_border(body.triangles, len(body.vertices))
    moves, target = np.zeros((count, 3)), target and target.thinned(_MOST_ATTRACTORS)
    for reach in reaches:
        observations = list(picks)
        if target is not None:
            surface = Surface(body.shape(moves), body.triangles)
            observations.append(Attractors.attach(surface, border, target, reach, body.importance))
        yield moves
        moves = _marquardt_step(body, observations, membrane, moves)
        yield moves


def _marquardt_step(
    body: Deformable, observations: Sequence[Observations], membrane: Floats, moves: Floats
) -> Floats:
    """Eq. 12, damped until the energy falls. Controls that would fold the surface are held back."""

    def energy(trial: Floats) -> float:
        shape = body.shape(trial)
        misfit = sum(np.square(group.misses(shape)[0]).sum() for group in observations)
        return float(misfit + np.vdot(trial, membrane @ trial))

    hessian, gradient = normal_equations(body, observations, membrane, moves)
    before, folded = energy(moves), body.creases.folded_triangles(body.shape(moves), 110.0)
    damping = np.full(len(moves), _FIRST_DAMPING)
    for _ in range(_MOST_TRIES):
        damped = hessian + np.diag(np.tile(damping, 3) * hessian.diagonal() + 1e-12)
        trial = moves - linalg.cho_solve(linalg.cho_factor(damped), gradient).reshape(3, -1).T
        folds = body.creases.folded_vertices(body.shape(trial), 110.0, besides=folded)
        if folds.any():
            damping += (
                30.0 * (damping + 0.03) * body.weights[np.flatnonzero(folds)].toarray().max(0)
            )
        elif energy(trial) > before:
            damping *= 10.0
        else:
            return trial
    return moves


def normal_equations(
    body: Deformable, observations: Sequence[Observations], membrane: Floats, moves: Floats
) -> tuple[Floats, Floats]:
    """Half the energy's Gauss-Newton Hessian and gradient, with all the x moves first."""
    shape, count = body.shape(moves), len(moves)
    hessian, gradient = np.zeros((count, 3, count, 3)), membrane @ moves
    for group in observations:
        misses, slopes = group.misses(shape)
        blends = sparse.csr_array(group.blends @ body.weights)
        gradient += blends.T @ np.einsum("nk,nkd->nd", misses, slopes)
        # Observations that lie together depend on the same few controls.
        for batch in neighbourhoods(group.blends @ shape, _AT_ONCE) if len(misses) else ():
            near = np.unique(blends[batch].indices)
            shares = blends[batch][:, near].toarray().astype(np.float32)
            rows = shares[:, None, :, None] * slopes[batch, :, None].astype(np.float32)
            rows = rows.reshape(-1, 3 * len(near))
            columns = (3 * near[:, None] + np.arange(3)).ravel()
            add_to_block(hessian.reshape(3 * count, -1), columns, gram(rows))
    hessian = hessian.transpose(1, 0, 3, 2).reshape(3 * count, -1)
    return hessian + np.kron(np.eye(3), membrane), gradient.T.ravel()
