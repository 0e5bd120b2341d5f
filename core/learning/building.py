"""A model from examples that share a topology, of which any may lack vertices."""

from collections.abc import Generator, Mapping
from dataclasses import dataclass, field, replace

import numpy as np
from numpy.typing import ArrayLike

from ..formats import starter_head
from ..geometry import Bools, Floats, Mesh, adjacency, harmonic_extension
from ..model import (
    WHOLE_HEAD,
    Colouring,
    MorphableModel,
    build_model,
    held_out_errors,
    imputation_steps,
    likely_units,
    nearest_unit,
    principal_scores,
    region_everywhere,
    region_weights,
)
from ..runtime import (
    Code,
    HeadMorphError,
    Notice,
    Progress,
    ignored_option,
    product,
    relabelled,
    run_to_end,
)
from .annotation_transfer import annotation_transfer_steps, landmarks_near, with_features
from .completion import complete
from .examples import Examples, check_enough

# When a model is extended, its own population weighs as much as this many new examples.
_WORTH_OF_BASE = 25.0


@dataclass(frozen=True, eq=False, kw_only=True)
class BuildOptions:
    """`template` gives the frame, the landmarks, the features and the expressions.

    Without one, meshes with the starter's topology take the starter's, and any other head gets
    them by fitting. `features`, `skin` and `landmarks` (on the first mesh) add to those.
    """

    components: int | None = None  # of the whole surface; by default as `variance` needs
    variance: float = 0.99  # the share of it to keep
    feature_components: int = 10  # further ones for each feature
    template: MorphableModel | None = None
    extend: bool = False  # add the examples to the template's population
    features: Mapping[str, Floats] = field(default_factory=dict)
    skin: Bools | None = None
    landmarks: Mapping[str, ArrayLike] = field(default_factory=dict)
    mm_per_unit: float | None = None

    def __post_init__(self) -> None:
        if not 0.0 < self.variance <= 1.0:
            raise HeadMorphError(
                f"The share of variance must be above 0 and at most 1, not {self.variance}."
            )
        if (self.components is not None and self.components < 1) or self.feature_components < 0:
            raise HeadMorphError("A model needs one component or more.")


@dataclass(frozen=True, eq=False)
class Build:
    model: MorphableModel
    names: tuple[str, ...]
    shapes: Floats  # (N, V, 3) the examples, aligned and completed
    warnings: tuple[Notice, ...]


def build_from_meshes(meshes: Mapping[str, Mesh], options: BuildOptions | None = None) -> Build:
    """Meshes by name, in any pose and in one unit. NaN marks a missing vertex."""
    return run_to_end(building_steps(meshes, options or BuildOptions()))


def building_steps(
    meshes: Mapping[str, Mesh], options: BuildOptions
) -> Generator[Progress, None, Build]:
    check_enough(list(meshes), 1 if options.extend else 2)
    first = max(meshes, key=lambda name: len(meshes[name].polygons))
    template, starter = options.template, starter_head()
    if template is None and (options.extend or meshes[first].polygons.is_same(starter.polygons)):
        template = starter
    topology, owner = (
        (meshes[first], first) if template is None else (template.mesh(), "the template")
    )
    if not len(topology.polygons):
        raise HeadMorphError(f"{first} has no faces. Give a template that has them.")
    examples, notes = Examples.of(meshes, topology, owner), list[Notice]()
    examples.sizes(topology.vertices)
    own = _own_template(examples, topology, template, options)
    if template is None:
        steps = annotation_transfer_steps(own, options.mm_per_unit)
        own, notes = yield from relabelled(steps, lambda s: replace(s, progress=0.2 * s.progress))
        scale = (
            1.0
            / float(np.median(examples.sizes(own.mean)))
            * float(np.median(examples.sizes(_mean(examples))))
        )
    else:
        apparent = 1.0 / float(np.median(examples.sizes(own.mean)))
        scale = options.mm_per_unit or nearest_unit(apparent, likely_units(None))
    examples = replace(examples, shapes=scale * examples.shapes)
    build = yield from estimation_steps(own, examples, options)
    return replace(build, warnings=(*notes, *build.warnings))


def _mean(examples: Examples) -> Floats:
    """In the frame and unit of the most complete example."""
    aligned = examples.aligned(examples.shapes[examples.seen.sum(axis=1).argmax()])
    counts = aligned.seen.sum(axis=0)
    if not counts.all():
        raise HeadMorphError(
            f"{(counts == 0).sum()} vertices are missing from every example. Give a whole template."
        )
    return np.nansum(aligned.shapes, axis=0) / counts[:, None]


def _own_template(
    examples: Examples, topology: Mesh, template: MorphableModel | None, options: BuildOptions
) -> MorphableModel:
    own = template or MorphableModel(
        mean=_mean(examples), polygons=topology.polygons, uvs=topology.uvs
    )
    if options.landmarks:
        first = replace(own, mean=np.nan_to_num(examples.shapes[0], nan=1e9), regions=())
        places = {name: np.asarray(at, float) for name, at in options.landmarks.items()}
        rejection_distance = 0.05 * float(
            np.linalg.norm(np.nanmax(examples.shapes[0], 0) - np.nanmin(examples.shapes[0], 0))
        )
        found = landmarks_near(first, places, rejection_distance)
        if len(found) < len(places):
            missed = ", ".join(name for name in places if name not in found)
            raise HeadMorphError(f"These landmarks are not on {examples.names[0]}: {missed}.")
        own = replace(own, landmarks={**own.landmarks, **found})
    own = own if options.skin is None else replace(own, skin=options.skin)
    return (
        with_features(own, dict(options.features))
        if options.features and not options.extend
        else own
    )


def estimation_steps(
    template: MorphableModel, examples: Examples, options: BuildOptions
) -> Generator[Progress, None, Build]:
    """The examples are in mm."""
    aligned, notes = examples.aligned(template.mean), _unobeyed(options)
    if options.extend:
        shapes = np.empty_like(aligned.shapes)
        for index, shape in enumerate(aligned.shapes):
            yield Progress(
                progress=0.2 + 0.7 * index / len(shapes), stage="Completing the examples"
            )
            shapes[index] = complete(template, shape).seamless
    else:
        shapes = yield from _completed(template, aligned.shapes, template.mean, posed=True)
        rare = int((aligned.seen.sum(axis=0) < 2).sum())
        if rare:
            said = f"{rare} vertices are in fewer than two examples, and only follow the rest."
            notes.append(Notice(Code.RARE_VERTICES, said))
    shapes = Examples(examples.names, shapes).aligned(template.mean).shapes
    yield Progress(progress=0.9, stage="Finding the components")
    model = _extended(template, shapes) if options.extend else _estimated(template, shapes, options)
    colouring = template.colouring if options.extend else None
    if examples.colours is not None and np.isfinite(examples.colours).any():
        usual = np.broadcast_to(
            np.nanmedian(examples.colours[:, ::7], axis=(0, 1)), template.mean.shape
        )
        colouring = _colouring((yield from _completed(template, examples.colours, usual)), options)
    origin = f"{template.description} Extended by" if options.extend else "Built from"
    model = replace(model, colouring=colouring, description=f"{origin} {len(shapes)} examples.")
    return Build(model, examples.names, shapes, tuple(notes))


def _unobeyed(options: BuildOptions) -> list[Notice]:
    usual, names = BuildOptions(), ("components", "variance", "feature_components")
    given = [name for name in names if getattr(options, name) != getattr(usual, name)]
    given += ["features"] * bool(options.features)
    reason = "an extended model keeps the components and the features that it has"
    return [ignored_option(f"`{name}`", reason) for name in given if options.extend]


def _completed(
    template: MorphableModel, values: Floats, usual: Floats, *, posed: bool = False
) -> Generator[Progress, None, Floats]:
    """EM needs two examples of a vertex. Rarer ones keep the `usual`, joined on smoothly."""
    seen = ~np.isnan(values[..., 0])
    if seen.all():
        return values
    common = seen.sum(axis=0) >= 2
    if not common.any():
        raise HeadMorphError("No two examples have a vertex in common.")
    steps = imputation_steps(values[:, common], seen[:, common], posed=posed)
    offsets = np.zeros_like(values)
    offsets[:, common] = yield from relabelled(
        steps,
        lambda share: Progress(progress=0.2 + 0.7 * share, stage="Filling the gaps"),
    )
    offsets[:, common] -= usual[common]
    columns = offsets.swapaxes(0, 1).reshape(len(usual), -1)
    links = adjacency(template.polygons.triangles, len(usual))
    columns = harmonic_extension(links, columns, np.flatnonzero(~common))
    return usual + columns.reshape(len(usual), -1, 3).swapaxes(0, 1)


def _count(shapes: Floats, options: BuildOptions) -> int:
    energies = principal_scores((shapes - shapes.mean(axis=0)).reshape(len(shapes), -1))[0]
    wanted = (
        np.searchsorted(np.cumsum(energies), options.variance * energies.sum() * (1 - 1e-9)) + 1
    )
    return min(options.components or int(wanted), len(shapes) - 1)


def _estimated(template: MorphableModel, shapes: Floats, options: BuildOptions) -> MorphableModel:
    if np.ptp(shapes, axis=0).max() < 1e-6 * np.ptp(shapes[0]):
        raise HeadMorphError("The examples all have one shape, so there is nothing to learn.")
    features = {region.name: region_weights(template, region) for region in template.regions[1:]}
    counts = {WHOLE_HEAD: _count(shapes, options)} | dict.fromkeys(
        features, options.feature_components
    )
    model = build_model(template, shapes, components=counts, features=features)
    # What a model leaves of its own examples says nothing of other people's.
    return replace(model, noise_variance=float(held_out_errors(shapes)[counts[WHOLE_HEAD]]))


def _colouring(colours: Floats, options: BuildOptions) -> Colouring:
    mean, count = colours.mean(axis=0), _count(colours, options)
    rows = (colours - mean).reshape(len(colours), -1)
    basis = product(rows.T, principal_scores(rows)[1][:, :count]) / np.sqrt(len(rows) - 1)
    return Colouring(
        mean, basis.reshape(len(mean), 3, count), float(held_out_errors(colours)[count])
    )


def _extended(base: MorphableModel, shapes: Floats) -> MorphableModel:
    """The mean and the covariance of the two populations mixed."""
    share = min(len(shapes) / (len(shapes) + _WORTH_OF_BASE), 0.7)
    shift = shapes.mean(axis=0) - base.mean
    centred = (shapes - shapes.mean(axis=0)) * np.sqrt(share / len(shapes))
    rows = np.vstack([centred, np.sqrt(share * (1.0 - share)) * shift[None]]).reshape(
        len(shapes) + 1, -1
    )
    energies, scores = principal_scores(rows)
    added = product(rows.T, scores[:, energies > 1e-9 * energies[0]][:, :100]).reshape(
        len(shift), 3, -1
    )
    whole, *features = (replace(r, basis=np.sqrt(1.0 - share) * r.basis) for r in base.regions)
    own = np.zeros((len(shift), 3, whole.component_count))
    own[whole.vertices] = whole.weights[:, None, None] * whole.basis
    whole = region_everywhere(whole.name, np.concatenate([added, own], axis=2))
    return replace(base, mean=base.mean + share * shift, regions=(whole, *features))
