"""How well a fit knows each landmark and measurement: the posterior, given the skin that was seen.

The posterior is linearised at the fit (Laplace's approximation). Its unknowns are the model's
coefficients, the pose and the strength of each expression. What no shape of the model can show is
a Gaussian process beside them, whose part along the skin no surface reveals.
"""

from dataclasses import dataclass

import numpy as np
from scipy import sparse
from scipy.spatial.distance import cdist

from ...anthropometry import measurement_operator
from ...expressions import blend, is_blink
from ...geometry import Floats, dot, lengths, point_tree, smoothstep, unit
from ...model import (
    MorphableModel,
    Observation,
    Posterior,
    noise_for,
    observe_along,
    pose_basis,
)
from ...runtime import Code, brief_repr, product
from ..anatomy import anatomy_of
from ..options import Fit

_EXPRESSION_SD = 0.4  # of each weight that was found, as a share of it
_OWN_WAY = 0.1  # mm of doubt at rest, for each mm that an expression moved a point
ASSUMED_SIZE_SD = 0.04  # among adults
# mm^2 of skin that count as one observation, good to 1 mm, since neighbours err alike.
_UNIT_AREA = 60.0
_LIDDED_MM = (1.0, 3.0)  # skin that a blink moves this far tells nothing of the open eye
# The process's SDs in mm, set by fitting people of another model: along and across skin that was
# seen; and where it was not, at the border and for each mm beyond, up to the last.
_SEEN_SDS, _UNSEEN_SD, _SD_PER_MM, _REMOTE_MM = (0.9, 0.3), 2.0, 0.05, 70.0
_REACH_MM = 25.0  # over which it stays alike
_SEEN_SHARE = 0.5  # of the best support: a point with this much was seen
# A measurement is an estimate if its SD is this many times what a whole head would leave, and this
# share of the population's.
_WORSE, _SIGNIFICANT = 1.4, 0.3


@dataclass(frozen=True)
class Uncertainty:
    """How well a head is known. About 95% of true values lie within two deviations.

    Attributes:
        landmarks: Each landmark's root mean square distance from its true place, in mm.
        measurements: The standard deviation of each measurement of the neutral head, in mm or
            degrees.
        estimated: The measurements that come from the population more than from the scan or the
            photos.
    """

    landmarks: dict[str, float]
    measurements: dict[str, float]
    estimated: list[str]

    __repr__ = brief_repr


def fit_uncertainty(model: MorphableModel, fit: Fit) -> Uncertainty:
    """Return the Uncertainty that the scan leaves in each landmark and measurement.

    `fit` is a Fit of that `model`, and the figures are in mm or degrees. If the fit had to assume
    its size, the doubt about that is added to every length.
    """
    operator, seen, spread = measurement_operator(model), _seen(model, fit), _Spread(model, fit)
    landmarks, variances = spread.variances(seen, fit.sliding)
    at_best = spread.variances(np.full(len(seen), seen.max()))[1]
    is_estimated = variances > np.maximum(_WORSE**2 * at_best, _SIGNIFICANT**2 * spread.population)
    if any(warning.code == Code.ASSUMED_SIZE for warning in fit.warnings):
        variances += (ASSUMED_SIZE_SD * operator.measure(fit.neutral) * operator.is_length) ** 2
    return Uncertainty(
        dict(zip(model.landmarks, np.sqrt(landmarks).tolist(), strict=True)),
        dict(zip(operator.keys, np.sqrt(variances).tolist(), strict=True)),
        [key for key, is_so in zip(operator.keys, is_estimated, strict=True) if is_so],
    )


class _Spread:
    def __init__(self, model: MorphableModel, fit: Fit) -> None:
        self._model, self._shape, operator = model, fit.shape, measurement_operator(model)
        self._points, self._normals = operator.barycentric, anatomy_of(model).normals(fit.shape)
        strengths = [
            _EXPRESSION_SD * weight * model.expressions[name][..., None]
            for name, weight in fit.expression.items()
            if not is_blink(name)
        ]
        pose = pose_basis(fit.shape)
        basis = np.concatenate([model.basis, pose, *strengths], axis=2, dtype=np.float32)
        self._prior = Posterior(fit.shape, basis, 0.0)
        mouth = {name: weight for name, weight in fit.expression.items() if not is_blink(name)}
        self._own_way = _OWN_WAY * lengths(self._points @ blend(model, mouth))
        at = self._points @ fit.neutral
        self._gradients, self._kernel = operator.gradients(at), np.exp(-cdist(at, at) / _REACH_MM)
        moves = self._points.astype(np.float32) @ basis.reshape(len(basis), -1)
        moves = moves.reshape(at.size, -1)
        self._landmark_design = moves[: 3 * len(model.landmarks)]
        self._design = product(self._gradients.reshape(len(operator.keys), at.size), moves)
        self._design[:, basis.shape[2] - len(strengths) :] = 0.0  # they are of the neutral head
        self.population = np.square(self._design[:, : model.component_count]).sum(axis=1)

    def variances(self, seen: Floats, sliding: Floats | None = None) -> tuple[Floats, Floats]:
        """Of each landmark's place and of each measurement, given (V,) support."""
        surface = _surface(self._model, self._shape, self._normals, seen)
        covariance = self._prior.given(surface).covariance
        places, values = (
            dot(product(rows, covariance), rows) for rows in (self._landmark_design, self._design)
        )
        least = _SEEN_SHARE * seen.max()
        unseen = 1.0 - smoothstep(self._points @ seen, 0.0, least + 1e-9)
        remoteness = point_tree(self._shape[seen >= least]).query(self._points @ self._shape)[0]
        deviations = _UNSEEN_SD + _SD_PER_MM * remoteness.clip(max=_REMOTE_MM)
        slides = self._points @ (0.0 * seen if sliding is None else sliding)
        roots = _process_roots(unit(self._points @ self._normals), unseen, deviations, slides)
        at_rest = roots + self._own_way[:, None, None] * np.eye(3)
        pushes = np.einsum("mpi,pij->pmj", self._gradients, at_rest)
        return (
            places.reshape(-1, 3).sum(axis=1)
            + np.square(roots[: len(places) // 3]).sum(axis=(1, 2)),
            values + (product(self._kernel, pushes) * pushes).sum(axis=(0, 2)),
        )


def _seen(model: MorphableModel, fit: Fit) -> Floats:
    support = np.isfinite(fit.distances) if fit.support is None else fit.support
    blinks = {name: weight for name, weight in fit.expression.items() if is_blink(name)}
    lidded = smoothstep(lengths(blend(model, blinks)), *_LIDDED_MM)
    return support * (1.0 - np.maximum(lidded, model.loose * bool(blinks)))


def _surface(model: MorphableModel, shape: Floats, normals: Floats, seen: Floats) -> Observation:
    """That each vertex which was seen lies in its own tangent plane."""
    weights = seen * anatomy_of(model).areas / _UNIT_AREA
    chosen = np.flatnonzero(weights)
    vertices = sparse.eye_array(len(shape), format="csr")[chosen]
    across, heights = normals[chosen, None], np.zeros((len(chosen), 1))
    return observe_along(vertices, across, heights, noise_for(weights[chosen]), shape)


def _process_roots(normals: Floats, unseen: Floats, deviations: Floats, sliding: Floats) -> Floats:
    """(P, 3, 3) the square root of its covariance at each point."""
    along, across = ((sd + unseen * (deviations - sd))[:, None, None] for sd in _SEEN_SDS)
    along = np.maximum(along, sliding[:, None, None] / np.sqrt(2.0))
    return along * np.eye(3) + (across - along) * normals[:, :, None] * normals[:, None]
