"""What was seen of a shape: landmarks, measurements, picture points, or part of a surface."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy import sparse

from ..geometry import Floats, lengths
from ..runtime import HeadMorphError, brief_repr, gram, product, solve


@dataclass(frozen=True, eq=False)
class Observation:
    """M noisy linear equations on a shape's V vertices: `jacobian @ shape.ravel() = values`.

    What is not linear is linearised about a shape. Raises HeadMorphError if the shapes do not
    agree, a number is not finite, or a noise is not above 0.

    Attributes:
        jacobian: The sparse (M, 3 V) derivatives by the vertices in mm.
        values: The (M,) values that were seen.
        noise: Their (M,) standard deviations, in their own unit. An infinite one counts for
            nothing.
        nuisance: The (M, F) derivatives by further unknowns with no prior, such as a pose or a
            camera. What those can explain is no evidence.
    """

    jacobian: sparse.csr_array
    values: Floats
    noise: Floats
    nuisance: Floats | None = None

    __repr__ = brief_repr

    def __post_init__(self) -> None:
        jacobian, values = sparse.csr_array(self.jacobian), np.asarray(self.values, np.float64)
        count, noise = jacobian.shape[0], np.asarray(self.noise, np.float64)
        nuisance = np.zeros((count, 0)) if self.nuisance is None else np.asarray(self.nuisance)
        if (
            values.shape != (count,)
            or noise.shape not in ((), (count,))
            or nuisance.shape[:-1] != (count,)
        ):
            raise HeadMorphError("An observation needs a value and a noise for each of its rows.")
        if not np.isfinite(values.sum() + jacobian.data.sum() + nuisance.sum()):
            raise HeadMorphError("An observation holds numbers that are not finite.")
        if not (noise > 0.0).all():
            raise HeadMorphError("An observation's noise must be above 0.")
        object.__setattr__(self, "jacobian", jacobian)
        object.__setattr__(self, "values", values)
        object.__setattr__(self, "noise", np.broadcast_to(noise, count))

    def residuals(self, shape: Floats) -> Floats:
        """The (M,) observed values minus those that a (V, 3) shape predicts."""
        return self.values - self.jacobian @ np.ravel(shape)


def observe_points(
    barycentric: sparse.csr_array, goals: Floats, noise: Floats | float
) -> Observation:
    """The observation that the points which (N, V) weights give lie at their (N, 3) goals, each
    with its own noise."""
    rows = _repeated_rows(barycentric, 3)
    axes = np.repeat(np.arange(rows.shape[0]) % 3, np.diff(rows.indptr))
    entries, size = (rows.data, 3 * rows.indices + axes, rows.indptr), rows.shape[0]
    jacobian = sparse.csr_array(entries, shape=(size, 3 * barycentric.shape[1]))
    return Observation(jacobian, np.ravel(goals), np.repeat(np.broadcast_to(noise, len(goals)), 3))


def observe_along(
    barycentric: sparse.csr_array,
    derivatives: Floats,
    residuals: Floats,
    noise: Floats | float,
    shape: Floats,
) -> Observation:
    """An observation of K values at each point that (N, V) weights give, linearised about `shape`.

    `derivatives` (N, K, 3) are by the point's position, `residuals` are (N, K), and `noise` (N,).
    """
    count, each = residuals.shape
    rows = _repeated_rows(barycentric, each)
    data = rows.data[:, None] * np.repeat(derivatives.reshape(-1, 3), np.diff(rows.indptr), axis=0)
    columns = 3 * rows.indices[:, None] + np.arange(3, dtype=rows.indices.dtype)
    entries = (data.ravel(), columns.ravel(), 3 * rows.indptr)
    jacobian = sparse.csr_array(entries, shape=(count * each, shape.size))
    values = residuals.ravel() + jacobian @ shape.ravel()
    return Observation(jacobian, values, np.repeat(np.broadcast_to(noise, count), each))


def noise_for(weights: Floats | float) -> Floats:
    """The noise of equations that count by those weights in a sum of squares."""
    with np.errstate(divide="ignore"):
        return 1.0 / np.sqrt(np.maximum(weights, 0.0))


def joined(observations: Sequence[Observation]) -> Observation:
    """The observations combined into one. Those that have nuisance unknowns share them."""
    if len(observations) == 1:
        return observations[0]
    widths = {seen.nuisance.shape[1] for seen in observations if seen.nuisance is not None}
    if len(widths) > 1 or len({seen.jacobian.shape[1] for seen in observations}) > 1:
        raise HeadMorphError("The observations differ in their vertices or nuisance unknowns.")
    nuisances = [
        np.zeros((len(seen.values), *widths)) if seen.nuisance is None else seen.nuisance
        for seen in observations
    ]
    return Observation(
        sparse.vstack([seen.jacobian for seen in observations], format="csr"),
        np.concatenate([seen.values for seen in observations]),
        np.concatenate([seen.noise for seen in observations]),
        np.vstack(nuisances) if widths else None,
    )


def likeliest_errors(shared: Floats, residuals: Floats, noise: Floats) -> Floats:
    """The most probable (F,) amounts, in standard deviations, of (M, F) errors that the equations
    share beside their noise."""
    columns = shared / noise[:, None]
    return solve(gram(columns) + np.eye(shared.shape[1]), product(residuals / noise, columns))


def whitened_nuisance(observation: Observation) -> tuple[Floats, Floats]:
    """The nuisance columns divided by the noise and scaled to unit length, and the lengths that
    they had."""
    count = len(observation.values)
    nuisance = np.zeros((count, 0)) if observation.nuisance is None else observation.nuisance
    columns = nuisance / observation.noise[:, None]
    scales = np.maximum(lengths(columns.T), 1e-300)
    return columns / scales, scales


def _repeated_rows(barycentric: sparse.csr_array, times: int) -> sparse.csr_array:
    if times == 1:
        return barycentric
    return barycentric[np.repeat(np.arange(barycentric.shape[0]), times)]
