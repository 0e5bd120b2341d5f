"""Completing a head of which only a part is known."""

from dataclasses import dataclass

import numpy as np

from ..geometry import (
    Bools,
    Floats,
    Similarity,
    best_similarity,
    point_tree,
)
from ..model import MorphableModel, noiseless, observe_vertices, piece_means, surface_extension
from ..runtime import HeadMorphError, brief_repr

_LEAST_KNOWN = 20  # vertices: with fewer, even the pose is barely fixed
_ALIGNMENTS = 2  # rounds of pose and then shape; the pose's rest is left to the posterior
_NOISE_FACTORS = 10.0 ** np.arange(5)  # the variances to try, in the model's own
_LEAST_NOISE_VARIANCE = 1e-3  # mm^2, for a model that states none
_HELD_OUT_SHARE = 0.25  # of the known vertices: those nearest the gap
_MOST_TRIAL_VERTICES = 3000  # a trial needs no more to rank the variances


@dataclass(frozen=True, eq=False)
class Completion:
    """A head whose missing part `complete` has filled, in the frame that it came in.

    Attributes:
        reconstruction: The (V, 3) vertices of the model's most probable head, in mm.
        seamless: The (V, 3) vertices with the known part as it was, and the rest joined to it.
        uncertainty: The posterior's (V,) standard deviations in mm, which are 0 where the head is
            known.
    """

    reconstruction: Floats
    seamless: Floats
    uncertainty: Floats

    __repr__ = brief_repr


def complete(model: MorphableModel, vertices: Floats) -> Completion:
    """Fill the missing part of a head from the `model`, and return the Completion.

    `vertices` are (V, 3), in mm and in any pose, with NaN for those that are missing. Raises
    HeadMorphError if they are not as many as the model's, or fewer than 20 are known.
    """
    if np.shape(vertices) != model.mean.shape:
        raise HeadMorphError(f"The head needs the model's {len(model.mean)} vertices.")
    known = np.isfinite(vertices).all(axis=1)
    if known.sum() < _LEAST_KNOWN:
        raise HeadMorphError(f"Only {known.sum()} vertices are known. Keep {_LEAST_KNOWN} or more.")
    shape, pose = model.mean, Similarity()
    for _ in range(_ALIGNMENTS):
        pose = best_similarity(shape[known], vertices[known], scaled=False)
        upright = pose.inverse().apply(vertices)
        # The posterior adds the model's own.
        variance = _likeliest_noise_variance(model, upright, known) - model.noise_variance
        noise = np.sqrt(max(variance, 1e-9))
        posterior = model.posterior(observe_vertices(model, upright, noise, rigid=True))
        shape = posterior.mean
    pose = best_similarity(shape[known], vertices[known], scaled=False)
    residuals = np.nan_to_num(pose.inverse().apply(vertices) - shape)
    joined = shape + surface_extension(model, residuals, np.flatnonzero(~known))
    joined = pose.apply(model.creases.repair_folds(model.mean, joined))
    uncertainty = np.where(known, 0.0, posterior.uncertainty)
    return Completion(pose.apply(shape), np.where(known[:, None], vertices, joined), uncertainty)


def with_parts_behind(model: MorphableModel, missing: Bools) -> Bools:
    """What lies inside the head is as known as the skin before it; an eyeball or a tooth, whole."""
    if model.skin is None:
        return missing
    behind = missing[model.skin][point_tree(model.mean[model.skin]).query(model.mean)[1]]
    return np.where(model.loose, piece_means(model, behind) > 0.5, behind)


def _likeliest_noise_variance(model: MorphableModel, shape: Floats, known: Bools) -> float:
    """Neighbours share their errors, so the noise that predicts best is often above the model's.

    It is chosen by predicting the known vertices that border on the missing ones.
    """
    least = max(model.noise_variance, _LEAST_NOISE_VARIANCE)
    if known.all():
        return least
    distances = point_tree(model.mean[~known]).query(model.mean)[0]
    trial = known & (distances <= np.quantile(distances[known], _HELD_OUT_SHARE))
    rest = (
        known & ~trial & (np.arange(len(known)) % max(known.sum() // _MOST_TRIAL_VERTICES, 1) == 0)
    )
    if rest.sum() < _LEAST_KNOWN:
        return least

    seen, prior = np.where(rest[:, None], shape, np.nan), noiseless(model.posterior())

    def error(variance: float) -> float:
        noise = np.sqrt(variance * rest.sum() / known.sum())
        guess = prior.given(observe_vertices(model, seen, noise, rigid=True)).mean
        placed = best_similarity(guess[rest], shape[rest], scaled=False).apply(guess[trial])
        return float(np.square(placed - shape[trial]).sum())

    return float(min(least * _NOISE_FACTORS, key=error))
