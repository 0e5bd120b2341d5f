"""Probabilistic PCA of complete, aligned examples, with the noise of those that are left out."""

from collections.abc import Generator
from dataclasses import dataclass, replace

import numpy as np
from scipy import linalg

from ..geometry import Bools, Floats, Ints, at_most, lengths, similarity_jacobian
from ..model import (
    MOST_EXAMPLES,
    WHOLE_HEAD,
    Colouring,
    MorphableModel,
    Region,
    build_model,
    held_out_errors,
    outer_skin,
    principal_scores,
    region_everywhere,
    region_weights,
    sketch_steps,
)
from ..runtime import HeadMorphError, gram, product, relabelled, solve
from .options import BuildOptions

# When a model is extended, its own population weighs as much as this many new examples.
_WORTH_OF_BASE, _MOST_NEW_SHARE, _MOST_ADDED = 25.0, 0.7, 100
# The paper has ten folds. A few of them serve, once they hold this many examples.
_FOLDS, _ENOUGH_HELD_OUT, _MOST_HELD_OUT = 10, 30, 100
_MOST_COMPARED = 2000  # vertices of an example that was left out
_FREE, _LEAST_NOISE_VARIANCE = 10.0, 1e-3  # the SD of its pose; mm^2, for components that repeat


@dataclass(frozen=True)
class HeldOut:
    """The mean distance in mm from the skin of examples that were left out to their projection."""

    error: float
    starting_error: float | None  # by the model that the work started from, if it has components


def model_steps(
    template: MorphableModel, shapes: Floats, seen: Bools, options: BuildOptions
) -> Generator[float, None, tuple[MorphableModel, HeldOut | None]]:
    """`seen` (N, V) tells data from what was filled in. Yields the share done."""
    count = len(shapes)
    estimator = _extended if options.extend else _estimated
    errors, folds = list[Floats](), _folds(count, least=1 if options.extend else 2)
    for done, held in enumerate(folds):
        rest = yield from _sketched(shapes, np.setdiff1d(np.arange(count), held), done, len(folds))
        if options.extend or not _are_alike(rest):
            trial = estimator(template, rest, count - len(held), options)
            errors += [_projection_errors(trial, template, shapes[row], seen[row]) for row in held]
    examples = yield from _sketched(shapes, np.arange(count), len(folds), len(folds))
    if not options.extend and _are_alike(examples):
        raise HeadMorphError("The examples all have one shape, so there is nothing to learn.")
    model = estimator(template, examples, count, options)
    if not errors:
        noise = template.noise_variance if options.extend else held_out_errors(examples)[-1]
        return replace(model, noise_variance=float(noise)), None
    noise, error, starting = np.mean(errors, axis=0).tolist()
    if options.extend:
        noise += (1.0 - _new_share(count)) * (template.noise_variance - noise)
    else:
        model = replace(model, regions=tuple(_shrunk(own, noise) for own in model.regions))
    held_out = HeldOut(error, starting if template.component_count else None)
    return replace(model, noise_variance=noise), held_out


def _folds(count: int, least: int) -> list[Ints]:
    order = np.random.default_rng(0).permutation(count)
    folds = [own[:_MOST_HELD_OUT] for own in np.array_split(order, min(_FOLDS, count))]
    return folds[: -(-_ENOUGH_HELD_OUT // len(folds[0]))] if count > least else []


def _sketched(shapes: Floats, rows: Ints, done: int, folds: int) -> Generator[float, None, Floats]:
    yield done / (folds + 1)
    steps = sketch_steps(shapes, rows)
    return (yield from relabelled(steps, lambda share: (done + share) / (folds + 1)))


def _are_alike(shapes: Floats) -> bool:
    return bool(np.ptp(shapes, axis=0).max() < 1e-6 * np.ptp(shapes[0]))


def _projection_errors(
    trial: MorphableModel, start: MorphableModel, shape: Floats, seen: Bools
) -> Floats:
    """The mean square of a coordinate; and the mean distance, by this model and by the start.

    Only what was seen counts, since the rest was filled in with the help of the other examples.
    """
    skin = np.flatnonzero(seen & outer_skin(start) if (seen & outer_skin(start)).any() else seen)
    used = skin[at_most(_MOST_COMPARED, len(skin), np.random.default_rng(0))]
    ours, theirs = (_unexplained(own, shape, used) for own in (trial, start))
    return np.array([np.square(ours).mean(), lengths(ours).mean(), lengths(theirs).mean()])


def _unexplained(model: MorphableModel, shape: Floats, used: Ints) -> Floats:
    motions = _FREE * similarity_jacobian(shape[used] - shape[used].mean(axis=0))[..., 1:]
    design = np.concatenate([model.basis[used], motions], axis=2).reshape(3 * len(used), -1)
    offsets, precision = (shape - model.mean)[used].ravel(), gram(design)
    ridge = _LEAST_NOISE_VARIANCE * np.eye(len(precision))
    return (offsets - product(design, solve(precision + ridge, product(offsets, design)))).reshape(
        -1, 3
    )


def _count(energies: Floats, options: BuildOptions) -> int:
    wanted = options.variance * energies.sum() * (1 - 1e-9)
    return options.components or int(np.searchsorted(np.cumsum(energies), wanted)) + 1


def _energies(examples: Floats) -> Floats:
    return principal_scores((examples - examples.mean(axis=0)).reshape(len(examples), -1))[0]


def _estimated(
    template: MorphableModel, shapes: Floats, _count_of_all: int, options: BuildOptions
) -> MorphableModel:
    features = {region.name: region_weights(template, region) for region in template.regions[1:]}
    counts = dict.fromkeys(features, options.feature_components)
    counts[WHOLE_HEAD] = _count(_energies(shapes), options)
    return build_model(template, shapes, components=counts, features=features)


def _shrunk(region: Region, noise_variance: float) -> Region:
    return replace(region, basis=_without_noise(region.basis, noise_variance))


def _without_noise(basis: Floats, noise_variance: float) -> Floats:
    """Each component's variance holds the noise's too (Tipping and Bishop). The strongest stays."""
    variances = np.einsum("vdk,vdk->k", basis, basis, dtype=np.float64)
    shares = 1.0 - noise_variance / np.maximum(variances, 1e-300)
    shares[:1] = shares[:1].clip(0.01)
    return basis[..., shares > 0.0] * np.sqrt(shares[shares > 0.0])


def _new_share(count: int) -> float:
    return min(count / (count + _WORTH_OF_BASE), _MOST_NEW_SHARE)


def _mixed(
    mean: Floats, basis: Floats, examples: Floats, count: int, options: BuildOptions
) -> tuple[Floats, Floats]:
    """The mean and the principal components of a population and `count` examples together."""
    share, shift = _new_share(count), examples.mean(axis=0) - mean
    spread = share * (count - 1) / count / max(len(examples) - 1, 1)
    centred = (examples - examples.mean(axis=0)) * np.sqrt(spread)
    rows = np.vstack([centred, np.sqrt(share * (1.0 - share)) * shift[None]]).reshape(-1, mean.size)
    energies, scores = principal_scores(rows)
    added = product(rows.T, scores[:, energies > 1e-9 * energies[0]][:, :_MOST_ADDED])
    columns = np.hstack([added, np.sqrt(1.0 - share) * basis.reshape(mean.size, -1)])
    energies, axes = (part[..., ::-1] for part in linalg.eigh(gram(columns)))
    kept = np.count_nonzero(energies > 1e-12 * energies.max(initial=0.0))
    if options.components or not np.isclose(options.variance, BuildOptions().variance):
        kept = min(_count(energies.clip(0.0), options), kept)
    return mean + share * shift, product(columns, axes[:, :kept]).reshape(*mean.shape, kept)


def _extended(
    base: MorphableModel, shapes: Floats, count: int, options: BuildOptions
) -> MorphableModel:
    whole, *features = base.regions or [
        region_everywhere(WHOLE_HEAD, np.zeros((*base.mean.shape, 0)))
    ]
    own = np.zeros((*base.mean.shape, whole.component_count))
    own[whole.vertices] = whole.weights[:, None, None] * whole.basis
    mean, basis = _mixed(base.mean, own, shapes, count, options)
    features = [replace(r, basis=np.sqrt(1.0 - _new_share(count)) * r.basis) for r in features]
    return replace(base, mean=mean, regions=(region_everywhere(whole.name, basis), *features))


def colouring_steps(
    base: Colouring | None, colours: Floats, texture: Floats | None, options: BuildOptions
) -> Generator[float, None, Colouring]:
    """Of (N, V, 3) complete colours and their mean `texture`, added to any `base`."""
    count = len(colours)
    examples = yield from sketch_steps(colours, np.arange(count))
    kept = min(_count(_energies(examples), options), len(examples) - 1)
    some = colours[at_most(MOST_EXAMPLES // 2, count, np.random.default_rng(0))]
    noise = float(held_out_errors(some)[min(kept, len(some) - 1)]) if count > 1 else 0.0
    if base is None:
        mean = examples.mean(axis=0)
        rows = (examples - mean).reshape(len(examples), -1)
        basis = product(rows.T, principal_scores(rows)[1][:, :kept]) / np.sqrt(
            max(len(rows) - 1, 1)
        )
        basis = _without_noise(basis.reshape(*mean.shape, kept), noise)
    else:
        share = _new_share(count)
        mean, basis = _mixed(base.mean, base.basis, examples, count, options)
        noise += (1.0 - share) * (base.noise_variance - noise)
        if base.texture is not None and (texture is None or texture.shape == base.texture.shape):
            earlier = base.texture / 255.0
            texture = earlier if texture is None else earlier + share * (texture - earlier)
    return Colouring(
        mean, basis, noise, None if texture is None else np.rint(255.0 * texture).astype(np.uint8)
    )
