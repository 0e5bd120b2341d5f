"""Model-driven bundle adjustment: the identity, and each picture's camera and expression."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy import linalg, optimize

from ..geometry import Floats
from ..model import Observation
from ..runtime import gram, product
from .cameras import CameraParameters
from .space import PhotoSpace

CAMERA_UNKNOWNS = 7
_DAMPING = 1e-5  # of the diagonal: above the rounding of products in single precision
_LEAST_DAMPING = 1e-6  # so that an unknown with no evidence stays as it is


@dataclass(frozen=True, eq=False)
class Evidence:
    """Equations whose residuals are the sum of one observation for each picture that they join.

    Each is of the head as that picture shows it, and its nuisance unknowns are that camera's.
    """

    parts: Mapping[int, Observation]  # the first one's noise holds for the sum
    shared_errors: Floats | None = None  # (M, F) for each standard deviation


@dataclass(frozen=True, eq=False)
class Bundle:
    space: PhotoSpace
    coefficients: Floats
    cameras: tuple[CameraParameters, ...]
    expressions: Floats  # (pictures, E)
    focal_lengths: tuple[float | None, ...]  # in pixels, where they are known

    @cached_property
    def neutral(self) -> Floats:
        return self.space.neutral(self.coefficients)

    @cached_property
    def shapes(self) -> list[Floats]:
        """As each picture shows the head."""
        return [self.neutral + self.space.offsets(weights) for weights in self.expressions]

    def adjusted(self, evidence: Iterable[Evidence], prior_weight: float = 1.0) -> "Bundle":
        """After a step of Gauss-Newton. A stiffer prior lets the cameras settle first."""
        count, places = len(self.coefficients), self._places
        moments = np.zeros((places.max() + 2,) * 2)
        for equations in evidence:
            own = np.concatenate([*places[list(equations.parts)], [-1]])
            block = gram(self._whitened(equations))
            moments[:count, :count] += block[:count, :count]
            moments[:count, own] += block[:count, count:]
            moments[own, :count] += block[count:, :count]
            moments[np.ix_(own, own)] += block[count:, count:]
        normal, goals = moments[:-1, :-1], moments[:-1, -1]
        diagonal, posed = np.einsum("kk->k", normal), places[:, CAMERA_UNKNOWNS:]
        diagonal += _DAMPING * diagonal + _LEAST_DAMPING
        diagonal[:count] += prior_weight
        goals[:count] -= prior_weight * (self.coefficients - self.space.usual)
        l1_weights, l2_weights = self.space.expression_prior(self.expressions)
        diagonal[posed] += prior_weight * l2_weights
        goals[posed] -= prior_weight * l2_weights * self.expressions + l1_weights
        named = np.s_[:, : len(self.space.names)]
        step = _bounded_step(normal, goals, posed[named].ravel(), self.expressions[named].ravel())
        expressions = self.expressions + step[posed]
        expressions[named] = expressions[named].clip(0.0, 1.0)
        return replace(
            self,
            coefficients=self.coefficients + step[:count],
            cameras=tuple(
                camera.stepped(self._motions(index) @ step[own[:CAMERA_UNKNOWNS]]).with_lens(focal)
                for index, (camera, own, focal) in enumerate(
                    zip(self.cameras, places, self.focal_lengths, strict=True)
                )
            ),
            expressions=expressions,
        )

    @property
    def _places(self) -> np.ndarray:
        """Where each picture's own unknowns lie among all."""
        shape = len(self.cameras), CAMERA_UNKNOWNS + self.expressions.shape[1]
        return len(self.coefficients) + np.arange(np.prod(shape)).reshape(shape)

    def _motions(self, index: int) -> Floats:
        """With a known focal length, a camera's scale and its depth are one unknown."""
        motions = np.eye(CAMERA_UNKNOWNS)
        if self.focal_lengths[index] is not None:
            motions[6, 5:] = self.cameras[index].inverse_depth, 0.0
        return motions

    def _whitened(self, equations: Evidence) -> Floats:
        """The derivatives and then the residuals, with independent errors of size 1."""
        identities, own, residuals = [], [], []
        for index, seen in equations.parts.items():
            identity, expression = self.space.design(seen.jacobian)
            identities.append(identity)
            own += [np.asarray(seen.nuisance) @ self._motions(index), expression]
            residuals.append(seen.residuals(self.shapes[index]))
        noise = next(iter(equations.parts.values())).noise[:, None]
        rows = np.hstack(
            [sum(identities), *own, np.sum(residuals, axis=0)[:, None]], dtype=np.float32
        )
        rows /= noise.astype(np.float32)
        if equations.shared_errors is not None:
            shared = equations.shared_errors / noise
            variances, axes = linalg.eigh(gram(shared))
            roots, shared = np.sqrt(1.0 + variances.clip(0.0)), product(shared, axes)
            damped = (shared / (roots * (roots + 1.0))).astype(np.float32)
            rows -= product(damped, product(shared.T.astype(np.float32), rows))
        return rows


def _bounded_step(normal: Floats, goals: Floats, bounded: np.ndarray, values: Floats) -> Floats:
    """The least of a quadratic, where the `bounded` unknowns, now at `values`, stay above 0."""
    order = np.concatenate([np.setdiff1d(np.arange(len(goals)), bounded), bounded])
    # With those last, the end of Cholesky's factor is their own problem, the rest eliminated.
    upper, free = linalg.cholesky(normal[np.ix_(order, order)]), len(goals) - len(bounded)
    reduced = linalg.solve_triangular(upper, goals[order], trans="T")
    if len(bounded):
        corner = upper[free:, free:]
        wanted = reduced[free:] + product(corner, values)
        best = optimize.nnls(corner, wanted, maxiter=30 * len(values))[0]
        reduced[free:] = product(corner, best - values)
    step = np.empty(len(goals))
    step[order] = linalg.solve_triangular(upper, reduced)
    return step
