"""A model from examples that share a topology, of which any may lack vertices."""

from collections.abc import Callable, Generator, Mapping
from dataclasses import dataclass, replace

import numpy as np

from ..formats import MeshSource, as_mesh, starter_head
from ..geometry import Floats, Mesh
from ..model import Colouring, MorphableModel, unit_name
from ..runtime import (
    Code,
    HeadMorphError,
    Notice,
    Progress,
    brief_repr,
    ignored_option,
    relabelled,
    run_to_end,
)
from .annotation_transfer import annotation_transfer_steps, landmarks_near, with_features
from .colours import MOST_TEXTURES, mean_texture, usual_colours
from .estimation import HeldOut, colouring_steps, model_steps
from .examples import Examples, check_enough, reading_steps
from .gaps import completion_steps, filling_steps, is_common
from .options import BuildOptions
from .units import set_unit

_NO_DIFFERENCE_MM = 0.01  # less than a message shows


@dataclass(frozen=True, eq=False)
class Build:
    """A model that was made from examples. `summary()` says how good it is.

    Attributes:
        model: The new model.
        names: The names of the N examples.
        shapes: Their (N, V, 3) vertices in mm, aligned and completed.
        warnings: What was assumed, or is in doubt.
        mm_per_unit: The length of the one unit that the examples were taken to have.
        held_out: Its `error` is the mean mm by which the model misses examples that were left out.
            It is None if they are too few to leave any out.
    """

    model: MorphableModel
    names: tuple[str, ...]
    shapes: Floats
    warnings: tuple[Notice, ...]
    mm_per_unit: float = 1.0
    held_out: HeldOut | None = None

    __repr__ = brief_repr

    def summary(self) -> str:
        """A sentence or two on the examples, and on how well the model meets new ones."""
        said = f"{len(self.names)} examples, with a unit of {unit_name(self.mm_per_unit)}."
        if self.held_out is None:
            return said
        said += f" Those left out are met to {self.held_out.error:.2f} mm"
        starting = self.held_out.starting_error
        return (
            f"{said}."
            if starting is None
            else f"{said}, and by the starting model to {starting:.2f}."
        )


def build_from_meshes(
    meshes: Mapping[str, MeshSource], options: BuildOptions | None = None
) -> Build:
    """Make a model from meshes of one topology, and return the Build.

    `meshes` maps a name to a Mesh or a path. They may be in any pose, but have one unit. NaN marks
    a missing vertex. No mesh is kept, so paths save memory. `options` are BuildOptions. Raises
    HeadMorphError if the meshes are too few or all alike, or if their topologies or units differ.
    """
    return run_to_end(building_steps(meshes, options or BuildOptions()))


def building_steps(
    meshes: Mapping[str, MeshSource], options: BuildOptions
) -> Generator[Progress, None, Build]:
    check_enough(list(meshes), 1 if options.extend else 2)
    starter = starter_head()
    template = options.template or (starter if options.extend else None)
    steps = reading_steps(meshes, None if template is None else template.mesh())
    examples, topology = yield from relabelled(steps, _stage("Reading", 0.0, 0.1))
    if template is None and topology.polygons.is_same(starter.polygons):
        template = starter
    examples.sizes(topology.vertices)
    own, notes = _own_template(examples, topology, template, options), list[Notice]()
    if template is None:
        before, finding = own, annotation_transfer_steps(own, options.mm_per_unit)
        own, notes = yield from relabelled(
            finding, lambda s: replace(s, progress=0.1 + s.progress / 10)
        )
        unit = float(np.sqrt(own.mean.var(axis=0).sum() / before.mean.var(axis=0).sum()))
    else:
        apparent = 1.0 / float(np.median(examples.sizes(own.mean)))
        unit, notes = set_unit(apparent, options.mm_per_unit)
    np.multiply(examples.shapes, unit, out=examples.shapes)
    if examples.textured:
        yield Progress(progress=0.2, stage="Averaging the textures")
        textured = (as_mesh(meshes[name]) for name in examples.textured[:MOST_TEXTURES])
        examples = replace(examples, texture=mean_texture(own, textured))
    build = yield from estimation_steps(own, examples, options)
    return replace(build, warnings=(*notes, *build.warnings), mm_per_unit=unit)


def _mean(examples: Examples) -> Floats:
    """In the frame and unit of the most complete example."""
    seen = examples.seen
    counts = seen.sum(axis=0)
    if not counts.all():
        raise HeadMorphError(
            f"{(counts == 0).sum()} vertices are missing from every example. Give a whole template."
        )
    return examples.mean(examples.shapes[seen.sum(axis=1).argmax()])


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
    """The examples are in mm. They are aligned and filled in place."""
    seen, notes = examples.seen, _unobeyed(options)
    yield from relabelled(examples.aligning_steps(template.mean), _stage("Aligning", 0.2, 0.25))
    if not seen.all():
        filling = (
            completion_steps(template, examples.shapes, seen)
            if options.extend
            else filling_steps(template, examples.shapes, template.mean, posed=True)
        )
        yield from relabelled(filling, _stage("Filling the gaps", 0.25, 0.6))
        yield from relabelled(examples.aligning_steps(template.mean), _stage("Aligning", 0.6, 0.65))
    if not options.extend and (rare := int((~is_common(seen)).sum())):
        said = f"{rare} vertices are in too few examples, and only follow the rest."
        notes.append(Notice(Code.RARE_VERTICES, said))
    steps = model_steps(template, examples.shapes, seen, options)
    model, held_out = yield from relabelled(steps, _stage("Finding the components", 0.65, 0.9))
    colouring = yield from relabelled(
        _colouring_steps(template, examples, options), _stage("Modelling the colours", 0.9, 1.0)
    )
    origin = f"{template.description} Extended by" if options.extend else "Built from"
    model = replace(model, colouring=colouring, description=f"{origin} {len(seen)} examples.")
    notes += _oversold(held_out, options)
    return Build(model, examples.names, examples.shapes, tuple(notes), held_out=held_out)


def _colouring_steps(
    template: MorphableModel, examples: Examples, options: BuildOptions
) -> Generator[float, None, Colouring | None]:
    base, colours = template.colouring if options.extend else None, examples.colours
    if colours is None:
        return base
    is_coloured = ~np.isnan(colours[..., 0]).all(axis=1)
    colours = colours if is_coloured.all() else colours[is_coloured]
    if len(colours) < (2 if base is None else 1):
        return base
    if base is None:
        yield from filling_steps(template, colours, usual_colours(template, colours))
    else:
        for own in colours:
            np.copyto(own, base.completed(own), where=np.isnan(own))
    return (yield from colouring_steps(base, colours, examples.texture, options))


def _stage(name: str, start: float, end: float) -> Callable[[float], Progress]:
    return lambda share: Progress(progress=start + (end - start) * share, stage=name)


def _oversold(held_out: HeldOut | None, options: BuildOptions) -> list[Notice]:
    if held_out is None or held_out.starting_error is None:
        return []
    remedy = (
        "Keep more components" if options.extend else "Extend that model, or give more examples"
    )
    said = (
        f"The model fits other people worse than the one that it started from: "
        f"{held_out.error:.2f} mm against {held_out.starting_error:.2f}. {remedy}."
    )
    is_worse = held_out.error > held_out.starting_error + _NO_DIFFERENCE_MM
    return [Notice(Code.WORSE_THAN_START, said)] * is_worse


def _unobeyed(options: BuildOptions) -> list[Notice]:
    if not options.extend:
        return []
    is_given = {
        "feature_components": options.feature_components != BuildOptions().feature_components,
        "features": bool(options.features),
    }
    reason = "an extended model keeps the features that it has"
    return [ignored_option(f"`{name}`", reason) for name in is_given if is_given[name]]
