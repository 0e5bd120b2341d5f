"""How a head changes with each measurement: the covariance of the one with the other."""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from ..geometry import Floats
from ..model import MorphableModel, posterior_covariance
from ..runtime import product
from .features import Feature, features_of
from .measuring import gauge_of
from .statistics import spread_of

# A local edit is conditioned on its rim staying about this still, so it leaves no step there.
_RIM_STILLNESS_MM = 0.6
# The head has no rim. Keeping all of it this still stops each slider from changing its whole size.
_HEAD_STILLNESS_MM = 1.2
_RIM_POINTS = 400


@dataclass(frozen=True, eq=False)
class Scope:
    """The model's variation, confined to a part of the head."""

    model: MorphableModel
    weights: Floats  # (V,)
    covariance: Floats  # (K, K)

    @classmethod
    def within(cls, model: MorphableModel, feature: Feature | None) -> "Scope":
        """With no feature, the variation as it is."""
        if feature is None:
            return cls(model, np.ones(len(model.mean)), np.eye(model.component_count))
        shares = (np.arange(_RIM_POINTS) + 0.5) / _RIM_POINTS
        rim = model.basis[np.searchsorted(np.cumsum(feature.rim), shares)]
        stillness = _HEAD_STILLNESS_MM if feature.weights.min() == 1.0 else _RIM_STILLNESS_MM
        noise = _RIM_POINTS * stillness**2
        covariance = posterior_covariance(rim.reshape(3 * _RIM_POINTS, -1), noise)
        return cls(model, feature.weights, covariance)

    def response(self, gradient: Floats) -> Floats:
        """(V, 3) covariance of the vertices with the observation sum(gradient * vertices)."""
        basis, touched = self.model.basis, np.flatnonzero(gradient.any(axis=1))
        seen = np.einsum("vd,vdk->k", (self.weights[:, None] * gradient)[touched], basis[touched])
        coefficients = product(self.covariance, seen).astype(np.float32)
        return self.weights[:, None] * product(basis, coefficients)


class Responses:
    """Use `responses_of`.

    They are taken once, at the mean head, and not at the head being edited. So edits stay in one
    flat space, and moving a slider back undoes it exactly, by whatever path it went.
    """

    def __init__(self, model: MorphableModel) -> None:
        self._model, self._gauge = model, gauge_of(model)
        gradients = self._gauge.gradients(self._gauge.blends @ model.mean)
        self._gradients = gradients / spread_of(model).deviations[:, None, None]
        self.scope = lru_cache(maxsize=None)(self._scope)
        self._single = lru_cache(maxsize=200)(self._response)
        self.of = lru_cache(maxsize=4)(self._of)

    def _of(
        self, chosen: tuple[int, ...], features: tuple[str | None, ...]
    ) -> tuple[Floats, Floats]:
        """Per standard deviation of each chosen measurement: (N, 3 V) vertices, (N, 3 P) points."""
        fields = np.array([sum(self._single(i, name) for name in features) for i in chosen])
        points = np.array([self._gauge.blends @ field for field in fields])
        return fields.reshape(len(chosen), -1), points.reshape(len(chosen), -1)

    def _scope(self, name: str | None) -> Scope:
        return Scope.within(self._model, None if name is None else features_of(self._model)[name])

    def _response(self, index: int, feature: str | None) -> Floats:
        gradient = self._gauge.blends.T @ self._gradients[index]
        return self.scope(feature).response(gradient).astype(np.float32)


@lru_cache(maxsize=2)
def responses_of(model: MorphableModel) -> Responses:
    return Responses(model)
