"""Completing a head of which only a part is known."""

from dataclasses import dataclass

import numpy as np
from scipy import linalg

from ..geometry import (
    Bools,
    Floats,
    Similarity,
    adjacency,
    best_similarity,
    harmonic_extension,
    point_tree,
    similarity_jacobian,
)
from ..model import MorphableModel, posterior_covariance
from ..runtime import HeadMorphError, product

_LEAST_KNOWN = 20
_NOISE_FACTORS = 10.0 ** np.arange(5)


@dataclass(frozen=True, eq=False)
class Completion:
    """In the frame that the head came in."""

    reconstruction: Floats  # (V, 3) the model's most probable head, all over
    seamless: Floats  # (V, 3) the known part as it was, and the rest joined to it
    uncertainty: Floats  # (V,) the posterior's standard deviation in mm; 0 where it is known


def complete(model: MorphableModel, vertices: Floats) -> Completion:
    """`vertices` are in mm and in any pose, with NaN for those that are missing."""
    if np.shape(vertices) != model.mean.shape:
        raise HeadMorphError(f"The head needs the model's {len(model.mean)} vertices.")
    known = np.isfinite(vertices).all(axis=1)
    if known.sum() < _LEAST_KNOWN:
        raise HeadMorphError(f"Only {known.sum()} vertices are known. Keep {_LEAST_KNOWN} or more.")
    shape, pose = model.mean, Similarity()
    for _ in range(2):
        pose = best_similarity(shape[known], vertices[known], scaled=False)
        upright = pose.inverse().apply(vertices)
        noise = _likeliest_noise(model, upright, known)
        coefficients, covariance = _posterior(model, upright, known, noise)
        shape = model.instance(coefficients)
    pose = best_similarity(shape[known], vertices[known], scaled=False)
    residuals = np.nan_to_num(pose.inverse().apply(vertices) - shape)
    links = adjacency(model.polygons.triangles, len(shape))
    joined = shape + harmonic_extension(links, residuals, np.flatnonzero(~known))
    joined = pose.apply(model.creases.ironed(model.mean, joined))
    spread = product(
        model.basis[~known], linalg.cholesky(covariance, lower=True).astype(np.float32)
    )
    uncertainty = np.zeros(len(shape))
    uncertainty[~known] = np.sqrt(np.square(spread).sum(axis=(1, 2)) + 3.0 * model.noise_variance)
    return Completion(pose.apply(shape), np.where(known[:, None], vertices, joined), uncertainty)


def with_parts_behind(model: MorphableModel, missing: Bools) -> Bools:
    """What lies inside the head is as known as the skin before it; an eyeball or a tooth, whole."""
    if model.skin is None:
        return missing
    behind = missing[model.skin][point_tree(model.mean[model.skin]).query(model.mean)[1]]
    shares = np.bincount(model.pieces, behind) / np.bincount(model.pieces)
    return np.where(model.loose, shares[model.pieces] > 0.5, behind)


def _posterior(
    model: MorphableModel, shape: Floats, known: Bools, noise: float
) -> tuple[Floats, Floats]:
    """A part does not fix the pose, so what a small motion could explain is no evidence."""
    rigid = similarity_jacobian(model.mean[known])[..., 1:].reshape(-1, 6)
    motions = linalg.qr(rigid, mode="economic")[0]
    design = model.basis[known].reshape(len(motions), model.component_count).astype(np.float64)
    design -= product(motions, product(motions.T, design))
    covariance = posterior_covariance(design, noise)
    return covariance @ product((shape - model.mean)[known].ravel(), design) / noise, covariance


def _likeliest_noise(model: MorphableModel, shape: Floats, known: Bools) -> float:
    """Neighbours share their errors, so the noise that predicts best is often above the model's.

    It is chosen by predicting the known vertices that border on the missing ones.
    """
    least = max(model.noise_variance, 1e-3)
    if known.all():
        return least
    gaps = point_tree(model.mean[~known]).query(model.mean)[0]
    trial = known & (gaps <= np.quantile(gaps[known], 0.25))
    rest = known & ~trial & (np.arange(len(known)) % max(known.sum() // 3000, 1) == 0)
    if rest.sum() < _LEAST_KNOWN:
        return least

    def miss(noise: float) -> float:
        guess = model.instance(_posterior(model, shape, rest, noise * rest.sum() / known.sum())[0])
        placed = best_similarity(guess[rest], shape[rest], scaled=False).apply(guess[trial])
        return float(np.square(placed - shape[trial]).sum())

    return float(min(least * _NOISE_FACTORS, key=miss))
