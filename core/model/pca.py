"""Building a model's regions from complete, aligned examples by principal component analysis."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np
from scipy import linalg

from ..geometry import Floats
from ..runtime import HeadMorphError, gram, product
from .morphable import MorphableModel, Region

WHOLE_HEAD = "head"


def build_model(
    template: MorphableModel,
    examples: Floats,
    *,
    components: int | Mapping[str, int],
    features: Mapping[str, Floats] | None = None,
    importance: Floats | None = None,
) -> MorphableModel:
    """Return the `template` with the mean and the regions of the `examples`.

    The examples are (M, V, 3), aligned and in mm. `features` maps a name to its (V,) weights
    between 0 and 1. `components` is the most to keep in a region: one number, or one for each name,
    with "head" for the whole. The (V,) `importance` says how much each vertex counts in the choice
    of components. Raises HeadMorphError if the examples do not suit the template, or a region has
    no count.
    """
    examples = np.asarray(examples, np.float64)
    _check_examples(examples, template)
    everywhere = np.ones(examples.shape[1])
    importance = everywhere if importance is None else importance
    weights = _shared_out(features or {}, len(everywhere))

    def limit(name: str) -> int:
        if not isinstance(components, Mapping):
            return components
        if name not in components:
            raise HeadMorphError(f"`components` gives no count for region '{name}'.")
        return components[name]

    mean = examples.mean(axis=0)
    unexplained = examples - mean
    floor = 1e-12 * float(np.einsum("mvd,mvd,v->", unexplained, unexplained, importance))
    whole, explained = _region(
        WHOLE_HEAD, unexplained, everywhere, importance, limit(WHOLE_HEAD), floor
    )
    unexplained -= explained
    regions, leftover = [whole], unexplained.copy()
    for name, weight in weights.items():
        region, explained = _region(name, unexplained, weight, importance, limit(name), floor)
        leftover[:, region.vertices] -= region.weights[:, None] * explained
        regions.append(region)
    noise_variance = float(np.square(leftover).mean())
    return replace(
        template, mean=mean, regions=tuple(regions), noise_variance=noise_variance, traits=None
    )


def principal_scores(rows: Floats) -> tuple[Floats, Floats]:
    """The squared singular values, falling, and the left vectors, from the small Gram matrix."""
    energies, scores = linalg.eigh(gram(rows.T).astype(np.float64))
    return energies[::-1].clip(0.0), scores[:, ::-1].astype(rows.dtype)


def held_out_errors(examples: Floats, folds: int = 10) -> Floats:
    """(K + 1,) the mean squared error of unseen examples' coordinates, with 0 to K components."""
    rows = (examples - examples.mean(axis=0)).reshape(len(examples), -1).astype(np.float64)
    products, count = gram(rows.T), len(rows)
    errors = np.zeros(count)
    for held in (np.arange(count) % folds == fold for fold in range(min(folds, count))):
        centring = np.eye(count) - ~held / (~held).sum()
        centred = product(product(centring, products), centring.T)
        energies, scores = (part[..., ::-1] for part in linalg.eigh(centred[~held][:, ~held]))
        is_real = energies > 1e-10 * products.trace()
        projections = product(centred[held][:, ~held], scores[:, is_real])
        gains = np.square(projections).sum(axis=0) / energies[is_real]
        errors += centred[held][:, held].trace() - np.cumsum(
            np.pad(gains, (1, count - 1 - len(gains)))
        )
    return errors.clip(0.0) / rows.size


def _region(
    name: str, offsets: Floats, weights: Floats, importance: Floats, limit: int, floor: float
) -> tuple[Region, Floats]:
    """One region's principal components, and the part of `offsets` there that they explain."""
    vertices = np.flatnonzero(weights)
    rows = offsets[:, vertices].reshape(len(offsets), -1)
    weighted = rows * np.repeat(np.sqrt(importance * weights**2)[vertices], 3)
    energies, scores = principal_scores(weighted)
    scores = scores[:, energies > floor][:, :limit]
    directions = product(rows.T, scores)
    # An eigenvector's sign is arbitrary: fix it, so that a rebuild gives the same model.
    signs = np.sign(product(np.cos(np.arange(len(directions))), directions))
    basis = (directions * signs / np.sqrt(len(rows) - 1)).reshape(len(vertices), 3, len(signs))
    explained = product(scores, directions.T).reshape(len(rows), -1, 3)
    return Region(name, vertices, weights[vertices], basis), explained


def _shared_out(features: Mapping[str, Floats], vertex_count: int) -> dict[str, Floats]:
    """Scale feature weights down where they overlap, so that they never add up to more than 1."""
    for name, weights in features.items():
        if name == WHOLE_HEAD:
            raise HeadMorphError(f"'{WHOLE_HEAD}' is the whole surface: rename that feature.")
        if np.shape(weights) != (vertex_count,) or np.min(weights) < 0 or not np.any(weights):
            raise HeadMorphError(
                f"Feature '{name}' needs a weight from 0 to 1 for each of the {vertex_count} "
                "vertices, and at least one above 0."
            )
    total = np.maximum(sum(features.values(), np.zeros(vertex_count)), 1.0)
    return {name: weights / total for name, weights in features.items()}


def _check_examples(examples: Floats, template: MorphableModel) -> None:
    if examples.shape[1:] != template.mean.shape:
        raise HeadMorphError(
            f"Every example needs the template's {len(template.mean)} vertices, "
            f"but the examples have shape {examples.shape}."
        )
    if len(examples) < 2:
        raise HeadMorphError(f"A model needs at least 2 examples, but got {len(examples)}.")
    broken = np.flatnonzero(~np.isfinite(examples).all(axis=(1, 2)))
    if len(broken):
        raise HeadMorphError(f"Example {broken[0]} has coordinates that are not finite.")
