"""A refit: from a fitted head and its corrections to the corrected head."""

from collections.abc import Generator, Mapping
from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike

from ...estimation import Estimate, Step, run
from ...expressions import blend, eyes_of
from ...formats import MeshSource, as_mesh
from ...geometry import Floats, Mesh, Similarity, carried, lengths, point_tree
from ...model import MorphableModel, shape_of
from ...runtime import (
    Code,
    FaceNotFoundError,
    HeadMorphError,
    on_one_thread,
    run_to_end,
    shown_as,
)
from ..anatomy import anatomy_of
from ..checks.quality import assess
from ..cutting import Cut
from ..options import Corrections, Fit, FitOptions, FitStep
from ..target import FEWEST_WITH_LANDMARKS, Scan, Target, target_steps
from .pins import Pins, marked_vertices
from .problem import estimate_of, influence_around
from .recipe import Refit, refit_recipe

# A pin that is missed by less is met. A round is dropped unless it takes that much, and this share,
# off some pin's miss. So a second refit changes nothing.
_MET_MM, _LEAST_GAIN = 0.1, 0.5
_MOST_ROUNDS = 4  # which bounds the time: nearly every refit needs one
_FURTHEST_MM = 60.0  # a pin further from its vertex is a slip: no fit of a face is so wrong
_LEAST_ON_SCAN, _ON_SCAN_MM = 0.05, 1.5  # so much of a fitted head's skin lies this near its scan
_GAUGE_POINTS = 100_000  # of the scan: about 1.5 mm apart on a bust


def refit(
    model: MorphableModel,
    scan: MeshSource,
    fit: Fit,
    options: FitOptions,
    *,
    frozen: ArrayLike | None = None,
) -> Fit:
    """Return the `fit` with `options.corrections` made to it, starting from its `shape`.

    `scan` is the Mesh or the path that the `model` was fitted to. Only the skin near a pin that is
    not yet met, or that is relaxed, moves. The vertices with a (V,) `frozen` weight of 0.5 or more
    never do. Of the other options, a refit takes `stiffness` and `excluded`. The rest concern the
    first fit. Raises HeadMorphError if a pin is far from its place on the head, or the whole skin
    is relaxed.
    """
    return run_to_end(on_one_thread(refit_steps(model, as_mesh(scan), fit, options, frozen)))


def refit_steps(
    model: MorphableModel,
    scan: Mesh,
    fit: Fit,
    options: FitOptions,
    frozen: ArrayLike | None = None,
) -> Generator[FitStep, None, Fit]:
    cut, corrections = Cut(model), options.corrections or Corrections()
    head, before = cut.head, cut.on_head(shape_of(model, fit.shape))
    if not np.isfinite(before).all():
        raise HeadMorphError("The head has vertices that are not finite numbers. Fit it again.")
    is_frozen = marked_vertices(cut, frozen, "frozen") | cut.is_body
    is_relaxed = marked_vertices(cut, corrections.relaxed, "relaxed") & ~is_frozen & ~head.loose
    if is_relaxed[head.skin_triangles].all():
        raise HeadMorphError("The whole skin is to be relaxed, so nothing holds it. Choose a part.")
    for eye in eyes_of(head):  # a socket's lining lies on its ball, and would hold the lids to it
        is_relaxed[eye.lining] |= is_relaxed[eye.rims].any() & ~is_frozen[eye.lining]
    given = Pins.of(cut, corrections, fit.pose)
    pins = given.part(~given.on(is_frozen))
    misses, shape = pins.misses(before), before
    apart = lengths(pins.goals - pins.barycentric @ before)
    if apart.max(initial=0.0) > _FURTHEST_MM:
        raise HeadMorphError(
            f"{pins.labels[apart.argmax()]} is {apart.max():.0f} mm from its place on the head. "
            "Put it on the scan, near where it belongs, or remove it."
        )
    if (misses > _MET_MM).any() or is_relaxed.any():
        step = FitStep(progress=0.0, stage="Correcting")
        target = yield from shown_as(_target_steps(head, scan, before, fit.pose), step)
        problem = Refit(
            model=head,
            before=before,
            start=before,
            expression=before - cut.on_head(fit.neutral),
            pins=pins,
            frozen=is_frozen,
            influence=1.0 * is_relaxed,
            target=target,
            weights=cut.options(options).vertex_weights(head),
            relaxed=is_relaxed,
            usual=head.mean + blend(head, fit.expression),
            stiffness=options.stiffness,
        )
        shape = yield from shown_as(_rounds(problem), step)
        fit = fit if shape is before else _moved(model, cut, fit, shape, target)
    earlier = [warning for warning in fit.warnings if warning.code != Code.CORRECTION_UNMET]
    return replace(fit, warnings=(*earlier, *given.warnings(shape, is_frozen)))


def _rounds(problem: Refit) -> Generator[Step[Estimate], None, Floats]:
    """Run the recipe around the unmet pins until that gains nothing, and return the shape.

    Unfolding and seating can undo a little of a pin, which a further round makes up for.
    """
    shape, pins, is_relaxed = problem.before, problem.pins, problem.relaxed
    for _ in range(_MOST_ROUNDS):
        misses = pins.misses(shape)
        is_unmet = misses > _MET_MM
        if not (is_unmet.any() or is_relaxed.any()):
            break
        near = influence_around(shape, (pins.barycentric @ shape)[is_unmet], misses[is_unmet])
        # Eyeballs and teeth go along with relaxed skin, or they would hold it back.
        beside = influence_around(shape, shape[is_relaxed], np.zeros(is_relaxed.sum()))
        influence = np.max([near, is_relaxed, beside * problem.model.loose], axis=0)
        own = replace(problem, before=shape, start=shape, influence=influence, relaxed=is_relaxed)
        trial = (yield from run(refit_recipe(), own, estimate_of(shape)))[1].shape
        if not is_relaxed.any() and not _is_nearer(misses, pins.misses(trial)):
            break
        shape, is_relaxed = trial, np.zeros_like(is_relaxed)
    return shape


def _is_nearer(before: Floats, after: Floats) -> bool:
    """Whether pins that were missed by `before` have gained enough. The sum falls, so this ends."""
    is_gain = before - after > np.maximum(_MET_MM, _LEAST_GAIN * before)
    return bool(is_gain.any() and after.sum() < before.sum())


def fit_in_place(
    shape: Floats, neutral: Floats, expression: Mapping[str, float], distances: Floats
) -> Fit:
    """A fit to refit, for a head that has been edited since. The scan is in the model's frame."""
    return Fit(
        method="auto",
        shape=shape,
        neutral=neutral,
        expression=dict(expression),
        pose=Similarity(),
        coefficients=np.zeros(0),
        landmarks={},
        error=np.nan,
        coverage=np.nan,
        distances=distances,
        warnings=(),
    )


def distance_to_scan(model: MorphableModel, vertices: Floats, scan: Mesh) -> float:
    """How far a head lies from a scan's points, in their unit. It tells which placing is better."""
    points = scan.vertices[:: len(scan.vertices) // _GAUGE_POINTS + 1]
    tree = point_tree(points[np.isfinite(points).all(axis=1)])
    return float(
        np.quantile(tree.query(vertices[np.unique(model.skin_triangles)], eps=0.5)[0], 0.4)
    )


def _target_steps(
    head: MorphableModel, scan: Mesh, shape: Floats, pose: Similarity
) -> Generator[None, None, Target]:
    anatomy = anatomy_of(head)
    refusal = HeadMorphError("The head does not lie on the scan. Fit it first.")
    try:
        target = yield from target_steps(Scan(scan, FEWEST_WITH_LANDMARKS), anatomy, shape, pose)
    except FaceNotFoundError:
        raise refusal from None
    distances = assess(anatomy, target, estimate_of(shape)).distances[anatomy.areas > 0.0]
    if (distances < _ON_SCAN_MM).mean() < _LEAST_ON_SCAN:
        raise refusal
    return target.facing_like(*anatomy.probe(shape))


def _moved(model: MorphableModel, cut: Cut, fit: Fit, shape: Floats, target: Target) -> Fit:
    """The fit with its head at that shape, and with its error measured again."""
    anatomy, moves = anatomy_of(cut.head), shape - cut.on_head(fit.shape)
    offsets = cut.joined(moves)
    # Skin that had no data and has not moved may be under hair, which a refit does not look for.
    is_covered = np.isnan(cut.on_head(fit.distances)) & (lengths(moves) < _ON_SCAN_MM)
    quality = assess(anatomy, target, estimate_of(shape), 1.0 * is_covered)
    detailed, is_known = fit.detailed, (cut.numbers >= 0) & ~cut.is_body[cut.numbers]
    if detailed is not None:
        dense = carried(offsets, model.polygons, len(detailed.vertices), model.welding)
        detailed = replace(detailed, vertices=detailed.vertices + dense)
    return replace(
        fit,
        shape=fit.shape + offsets,
        neutral=fit.neutral + offsets,
        landmarks=model.locate_landmarks(fit.pose.apply(fit.shape + offsets)),
        error=quality.error,
        coverage=quality.coverage,
        distances=np.where(is_known, cut.joined(quality.distances), np.nan),
        detailed=detailed,
    )
