"""The recipe of a refit: bend the skin to the pins, relax it, and lay it back on the scan."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from ...estimation import (
    ElasticBody,
    ElasticSpace,
    Estimate,
    Level,
    PointTerm,
    Reading,
    Recipe,
    Stage,
    Term,
)
from ...geometry import (
    Bools,
    Floats,
    area_vectors,
    interpolation_matrix,
    lengths,
    point_tree,
    smoothstep,
)
from ...model import vertex_matrix
from ..anatomy import anatomy_of
from ..recipes import skin
from ..target import Target
from ..terms import ClosestPointTerm
from .interior import seat_interior
from .problem import Correction

# Skin that has slid this far still has the relief of the wrong place. From the first distance to
# the second, in mm, it gives that up for the model's.
_SLID_MM = (1.0, 5.0)
_KEEPING_WEIGHT = 30.0  # holds a vertex that has barely slid against the plate's stiffness
_BESIDE_FROZEN_MM = 12.0  # the scan fades in over this, since a sculpt may stand off it
_THIRDS = (np.ones((3, 3)) + 3.0 * np.eye(3)) / 6.0  # three samples that integrate over a facet


@dataclass(frozen=True, eq=False, kw_only=True)
class Refit(Correction):
    target: Target  # with its normals turned outwards
    weights: Floats  # (V,) 0 where the head ignores the scan
    relaxed: Bools  # (V,)
    usual: Floats  # (V, 3) the model's mean, with the same expression
    stiffness: float
    surface: ClosestPointTerm | None = None  # which a reading samples


def refit_recipe() -> Recipe[Refit, Estimate]:
    return [
        Stage("Meeting the pins", _bending_space, (_pins,), [Level()], unfolds=True),
        Stage("Relaxing", _relaxing_space, (_pins, _keeping), [Level()], unfolds=True),
        Reading("Fitting the skin", _sample_skin),
        Stage("Fitting the skin", _skin_space, (_pins, _surface), skin.LEVELS),
        Reading("Seating the eyes and teeth", seat_interior),
    ]


def _bending_space(problem: Refit, estimate: Estimate) -> ElasticSpace | None:
    return problem.plate(estimate.shape) if problem.pins.labels else None


def _relaxing_space(problem: Refit, estimate: Estimate) -> ElasticSpace | None:
    """The plate is at rest as the model's mean, so it spreads the vertices as they are there."""
    is_relaxed = _relaxation(problem, estimate) > 0.0
    if not is_relaxed.any():
        return None
    return problem.plate(problem.usual, ~is_relaxed & ~problem.model.loose)


def _relaxation(problem: Refit, estimate: Estimate) -> Floats:
    slid = smoothstep(lengths(estimate.shape - problem.before), *_SLID_MM)
    return np.maximum(problem.relaxed, slid)


def _keeping(problem: Refit, estimate: Estimate, _level: Level) -> Iterator[Term]:
    """Each vertex is held where it lies, as far as it is not relaxed."""
    shares = _relaxation(problem, estimate)
    own = np.flatnonzero((shares > 0.0) & ~problem.model.loose)
    weights = _KEEPING_WEIGHT * (1.0 - shares[own]) / shares[own]
    yield PointTerm(vertex_matrix(problem.model, own), estimate.shape[own], weights)


def _pins(problem: Refit, _estimate: Estimate, _level: Level) -> Iterator[Term]:
    """The pins on the skin. Those on eyeballs and teeth are met when these are seated."""
    return problem.pins.part(~problem.pins.on(problem.model.loose)).terms()


def _sample_skin(problem: Refit, estimate: Estimate) -> tuple[Refit, Estimate]:
    anatomy, shape = anatomy_of(problem.model), estimate.shape
    weights = problem.weights * problem.influence * ~problem.model.loose
    if problem.frozen.any():
        beside = point_tree(shape[problem.frozen]).query(
            shape, distance_upper_bound=_BESIDE_FROZEN_MM
        )[0]
        weights *= (beside / _BESIDE_FROZEN_MM).clip(max=1.0) ** 4
    facets = anatomy.triangles[weights[anatomy.triangles].any(axis=1)]
    samples = interpolation_matrix(
        np.repeat(facets, 3, axis=0), np.tile(_THIRDS, (len(facets), 1)), len(shape)
    )
    areas = np.repeat(lengths(area_vectors(shape, facets)) / 3.0, 3) * (samples @ weights)
    target, tracker = problem.target, problem.target.tracker(len(areas))
    term = ClosestPointTerm(anatomy, target, samples, areas, np.inf, skin.compatibility, tracker)
    return replace(problem, surface=term if len(areas) else None), estimate


def _skin_space(problem: Refit, estimate: Estimate) -> ElasticSpace | None:
    if problem.surface is None:
        return None
    anatomy = anatomy_of(problem.model)
    stiffnesses = problem.stiffness * skin.noise_stiffening(anatomy, problem.target)
    return ElasticSpace(ElasticBody(problem.model, estimate.shape), stiffnesses, problem.held)


def _surface(problem: Refit, _estimate: Estimate, level: Level) -> Iterator[Term]:
    if problem.surface is not None:
        yield replace(problem.surface, rejection_distance=level.reach)
