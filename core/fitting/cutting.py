"""Cutting a model down to what is fitted, and joining the fit to the rest again.

Vertices that are doubled along seams are welded, and a head is cut from its body.
"""

from dataclasses import replace

import numpy as np

from ..geometry import Bools, Floats, Ints, Similarity
from ..model import MorphableModel, neckline_of, welded
from .options import Fit, FitOptions, FitStep

_WHOLLY_HEAD = 0.99  # a vertex's share: with less it lies on the neck, and has left the scan


class Cut:
    """`head` is the model to fit. In a joined shape the body is the model's own."""

    def __init__(self, model: MorphableModel) -> None:
        self._model, self._surface = model, welded(model)
        self._neckline = neckline_of(self._surface)
        self.head = self._neckline.head if self._neckline else self._surface
        is_welded = self._surface is not model
        self._numbers = model.welding.numbers if is_welded else np.arange(len(model.mean))

    def options(self, options: FitOptions) -> FitOptions:
        """The options with their excluded vertices on the head."""
        excluded = np.zeros(len(self._surface.mean))
        np.maximum.at(excluded, self._numbers, 1.0 - options.vertex_weights(self._model))
        own = excluded[self._neckline.vertices] if self._neckline else excluded
        return replace(options, excluded=own)

    def joined_offsets(self, offsets: Floats) -> Floats:
        """The whole model's (V, 3) offsets, from the head's, fading out over a neck."""
        shares = self._neckline.shares[self._neckline.vertices, None] if self._neckline else 1.0
        return self.joined(shares * offsets)

    @property
    def numbers(self) -> Ints:
        """(V,) each vertex's number on the head, or -1 on the body."""
        if not (neckline := self._neckline):
            return self._numbers
        own = neckline.spread(np.arange(len(neckline.vertices), dtype=float), -1).astype(np.int64)
        return own[self._numbers]

    @property
    def is_body(self) -> Bools:
        """Which of the head's own vertices are the ring that it shares with the body."""
        if not (neckline := self._neckline):
            return np.zeros(len(self.head.mean), bool)
        return neckline.shares[neckline.vertices] == 0.0

    def on_head(self, values: Floats) -> Floats:
        """Values on the whole model's vertices, on the head's."""
        numbers, firsts = np.unique(self.numbers, return_index=True)
        return values[firsts[numbers >= 0]]

    def joined(self, values: Floats) -> Floats:
        """Values on the head's vertices, on the whole model's. The body takes 0."""
        return (self._neckline.spread(values) if self._neckline else values)[self._numbers]

    def joined_step(self, step: FitStep) -> FitStep:
        if step.shape is None or step.pose is None:
            return step
        drift = self._drift(step.shape)
        return replace(step, shape=self._whole(step.shape, drift), pose=step.pose @ drift)

    def joined_fit(self, fit: Fit) -> Fit:
        drift = self._drift(fit.neutral)
        return replace(
            fit,
            shape=self._whole(fit.shape, drift),
            neutral=self._whole(fit.neutral, drift),
            pose=fit.pose @ drift,
            distances=self._spread(fit.distances, np.nan),
            support=None if fit.support is None else self._spread(fit.support, 0.0),
            sliding=None if fit.sliding is None else self._spread(fit.sliding, 0.0),
        )

    def _drift(self, shape: Floats) -> Similarity:
        """How far the shape's neck lies from the body's. The pose takes the body that far."""
        return (
            Similarity(translation=self._neckline.drift(shape)) if self._neckline else Similarity()
        )

    def _whole(self, shape: Floats, drift: Similarity) -> Floats:
        if self._neckline:
            shape = self._surface.mean + self._neckline.offsets(shape - drift.translation)
        return shape.take(self._numbers, axis=0)

    def _spread(self, values: Floats, elsewhere: float) -> Floats:
        if neckline := self._neckline:
            values = np.where(neckline.shares > _WHOLLY_HEAD, neckline.spread(values), elsewhere)
        return values[self._numbers]
