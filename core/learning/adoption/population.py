"""One model's population on another's mesh."""

from collections.abc import Generator
from dataclasses import replace

import numpy as np

from ...expressions import seating_steps
from ...fitting import Fit, FitOptions, FitStep, anatomy_of, fit_steps
from ...geometry import Floats, Mesh, best_similarity, mesh_of_triangles, point_tree
from ...model import USUAL, MorphableModel, neckline_of, outer_skin, unwelded, welded
from ...runtime import DOUBTS, HeadMorphError, Notice, Progress, relabelled, shown_as
from ..annotation_transfer import transformed
from .carrier import Carrier
from .following import following_matrix

_FIT_SHARE = 0.5  # of the progress
_SYMMETRIC_MM = 0.5  # a mesh whose vertices have twins this near stays symmetric


def population_steps(
    head: MorphableModel, source: MorphableModel
) -> Generator[Progress, None, tuple[MorphableModel, list[Notice]]]:
    """`head` with the source's average and components. Its faces, UVs, parts, landmarks and
    expressions stay."""
    if (surface := welded(head)) is not head:
        surface, doubts = yield from population_steps(surface, source)
        return unwelded(
            surface, Mesh(head.mean, head.polygons, head.uvs), head.welding.numbers
        ), doubts
    for model in (head, source):
        if not anatomy_of(model).has_face:
            raise HeadMorphError(
                "A population can be carried only between heads, and one of the models has no "
                "landmarks. Choose another."
            )
    fit = yield from relabelled(
        matching_steps(head, source),
        lambda step: Progress(progress=_FIT_SHARE * step.progress, stage="Matching"),
    )
    source, shape = transformed(source, fit.pose.inverse()), as_symmetric(head, fit.shape)
    main = ~head.loose
    neckline, triangles = neckline_of(head), head.polygons.triangles
    shares = np.ones(len(shape)) if neckline is None else neckline.shares
    triangles = triangles[(main & (shares > 0.0))[triangles].any(axis=1)]
    result = replace(head, mean=shape)
    skin, following = main & outer_skin(head), following_matrix(result, main)
    carrier = Carrier(source, source.mean, shape, triangles, skin, following)
    regions = {own.name: replace(own, basis=own.basis[..., :0]) for own in head.regions}
    for done, region in enumerate(source.regions):
        share = _FIT_SHARE + (1.0 - _FIT_SHARE) * done / len(source.regions)
        yield Progress(progress=share, stage="Carrying the population")
        name = next(iter(regions), region.name) if done == 0 else region.name
        if region.component_count and (carried := carrier.region(region, shares)):
            regions[name] = replace(carried, name=name)
    result = replace(
        result,
        regions=tuple(regions.values()),
        noise_variance=source.noise_variance,
        colouring=None,
        description=f"{source.description} Carried onto another mesh.".strip(),
    )
    seating = Progress(progress=1.0, stage="Seating the eyes")
    result = yield from shown_as(seating_steps(result), seating)
    return result, [note for note in fit.warnings if note.code in DOUBTS]


def matching_steps(head: MorphableModel, source: MorphableModel) -> Generator[FitStep, None, Fit]:
    """`head`, fitted to the source's average."""
    at, sources = head.locate_landmarks(head.mean), source.locate_landmarks(source.mean)
    names = [name for name in at if name in sources]
    start = best_similarity(*(np.array([each[name] for name in names]) for each in (at, sources)))
    options = FitOptions(start=start, mm_per_unit=1.0, expression=False, eyes="open", age=USUAL.age)
    return fit_steps(head, mesh_of_triangles(source.mean, anatomy_of(source).triangles), options)


def as_symmetric(head: MorphableModel, shape: Floats) -> Floats:
    flip = np.array([-1.0, 1.0, 1.0])
    distances, twins = point_tree(head.mean).query(head.mean * flip)
    return (shape + shape[twins] * flip) / 2 if distances.max() < _SYMMETRIC_MM else shape
