"""The shapes that a model still allows once something has been seen (a Gaussian posterior)."""

from collections.abc import Callable
from copy import copy
from dataclasses import replace

import numpy as np
from scipy import linalg

from ..geometry import Floats, dot, similarity_jacobian
from ..runtime import HeadMorphError, gram, product, solve
from .observation import Observation, joined, whitened_nuisance

_POSE_SDS = (0.04, 0.3, 0.3, 0.3, 30.0, 30.0, 30.0)  # size among adults; the rest is all but free
_VERTICES_AT_ONCE = 4000  # bounds the memory of `uncertainty` on a large model


class Posterior:
    """An immutable Gaussian distribution over shapes, from `MorphableModel.posterior`.

    Shapes are (V, 3) in the model's frame, in mm. Before anything is observed, they have the (V, 3)
    `mean`, the (V, 3, K) `basis` in mm for each standard deviation, and the `noise_variance` in
    mm^2.
    """

    def __init__(self, mean: Floats, basis: Floats, noise_variance: float) -> None:
        self._origin, self._basis, self._noise_variance = mean, basis, noise_variance
        self._window = np.ones(len(mean))
        self._coefficients, self._covariance = np.zeros(basis.shape[2]), np.eye(basis.shape[2])

    def __repr__(self) -> str:
        count = len(self._coefficients)
        return f"<Posterior of {len(self._origin):,} vertices and {count} components>"

    @property
    def coefficients(self) -> Floats:
        """The (K,) most probable coefficients, in standard deviations."""
        return self._coefficients.copy()

    @property
    def covariance(self) -> Floats:
        """The (K, K) covariance of the coefficients.

        It is the identity before anything is observed.
        """
        return self._covariance.copy()

    @property
    def mean(self) -> Floats:
        """The (V, 3) most probable shape."""
        return self._origin + self._displacement(self._coefficients)

    @property
    def uncertainty(self) -> Floats:
        """Each vertex's expected (RMS) distance from `mean`, (V,), including the model's own
        noise."""
        root, count = self._root().astype(np.float32), len(self._basis) // _VERTICES_AT_ONCE + 1
        parts = np.array_split(self._basis, count)
        variances = np.concatenate([np.square(product(p, root)).sum(axis=(1, 2)) for p in parts])
        return self._window * np.sqrt(variances + 3.0 * self._noise_variance)

    def sample(self, rng: np.random.Generator) -> Floats:
        """The vertices of a random shape that agrees with what was seen."""
        draw = product(self._root(), rng.standard_normal(len(self._coefficients)))
        return self._origin + self._displacement(self._coefficients + draw)

    def deviations(self, observation: Observation) -> Floats:
        """The (M,) posterior standard deviations of what the observation measures.

        Its values play no part.
        """
        design = self._design(observation)
        return np.sqrt(dot(product(design, self._covariance), design).clip(0.0))

    def given(self, *observations: Observation) -> "Posterior":
        """The posterior after these further observations. Their order makes no difference."""
        if not observations:
            return self
        seen = self._with_own_noise(joined(observations))
        design = self._design(seen)
        if not design.size:
            return self
        rows = np.column_stack([design, seen.residuals(self.mean)])
        rows /= seen.noise[:, None]
        if seen.nuisance is not None and seen.nuisance.size:
            explained = linalg.orth(whitened_nuisance(seen)[0])
            rows -= product(explained, product(explained.T, rows))
        update = _dual_update if len(rows) <= len(self._coefficients) else _primal_update
        shift, covariance = update(self._covariance, rows)
        result = copy(self)
        result._coefficients = self._coefficients + shift
        result._covariance = (covariance + covariance.T) / 2
        return result

    def _with_own_noise(self, observation: Observation) -> Observation:
        """The observation with the model's noise added, since no shape lies exactly in the
        components' span."""
        jacobian = observation.jacobian
        if not self._noise_variance or jacobian.shape[1] != self._origin.size:
            return observation
        own = self._noise_variance * (jacobian.power(2) @ np.repeat(self._window**2, 3))
        return replace(observation, noise=np.sqrt(observation.noise**2 + own))

    def _root(self) -> Floats:
        variances, axes = linalg.eigh(self._covariance)
        return axes * np.sqrt(variances.clip(0.0))

    def _displacement(self, coefficients: Floats) -> Floats:
        if not coefficients.any():
            return np.zeros_like(self._origin)
        return self._window[:, None] * product(self._basis, coefficients.astype(np.float32))

    def _design(self, observation: Observation) -> Floats:
        """The (M, K) derivatives of the observed values by the coefficients."""
        if observation.jacobian.shape[1] != self._origin.size:
            raise HeadMorphError(
                f"The observation is of another mesh: the model has {len(self._origin)} vertices."
            )
        jacobian = observation.jacobian.astype(np.float32)  # or the whole basis would be converted
        jacobian.data *= self._window[jacobian.indices // 3]
        columns = self._basis.reshape(self._origin.size, len(self._coefficients))
        return jacobian @ columns


def pose_basis(shape: Floats) -> Floats:
    """The (V, 3, 7) changes of size, rotation and position, as components for a `Posterior`."""
    return similarity_jacobian(shape) * _POSE_SDS


def windowed(posterior: Posterior, weights: Floats) -> Posterior:
    """The posterior with its variation faded by (V,) weights, so that the next observation changes
    only a part."""
    result = copy(posterior)
    result._window = posterior._window * weights
    return result


def noiseless(posterior: Posterior) -> Posterior:
    """The posterior without the model's own noise, so that its components alone must meet the next
    observation, as for an edit."""
    result = copy(posterior)
    result._noise_variance = 0.0
    return result


def shape_covariances(posterior: Posterior, observation: Observation) -> Floats:
    """The (M, V, 3) covariances of the vertices with each observed value, which say how the shape
    responds to it."""
    gains = product(posterior._design(observation), posterior._covariance)
    return np.array([posterior._displacement(gain) for gain in gains])


def estimator(design: Floats) -> Callable[[Floats], Floats]:
    """A function from (M,) residuals to the most probable coefficients under the prior alone.

    The residuals and the (M, K) derivatives are at unit noise.
    """
    factor = linalg.cho_factor(gram(design) + np.eye(design.shape[1]))
    return lambda seen: linalg.cho_solve(factor, product(seen.astype(design.dtype), design))


def dual_weights(covariances: Floats, residuals: Floats, noise_variance: float) -> Floats:
    """How much of each observation's response to add, for the most probable shape that meets them.

    Adding response j changes observation i by `covariances[i, j]`.
    """
    return solve(covariances + noise_variance * np.eye(len(residuals)), residuals)


def _dual_update(covariance: Floats, rows: Floats) -> tuple[Floats, Floats]:
    """The Kalman update, for few observations.

    `rows` are the design and the residuals, at unit noise.
    """
    design, gains = rows[:, :-1], product(rows[:, :-1], covariance)
    weights = dual_weights(product(gains, design.T), np.column_stack([gains, rows[:, -1]]), 1.0)
    changes = product(gains.T, weights)
    return changes[:, -1], covariance - changes[:, :-1]


def _primal_update(covariance: Floats, rows: Floats) -> tuple[Floats, Floats]:
    """The update by the normal equations, for more observations than components."""
    moments = gram(rows)
    narrowed = solve(np.eye(len(covariance)) + product(covariance, moments[:-1, :-1]), covariance)
    return product(narrowed, moments[:-1, -1]), narrowed
