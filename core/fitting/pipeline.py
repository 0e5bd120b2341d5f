"""A whole fit, from a raw scan to a checked result, as a sequence of steps."""

from collections.abc import Generator
from dataclasses import replace
from functools import partial

import numpy as np

from ..geometry import Mesh
from ..model import MorphableModel, likely_units, nearest_unit
from ..runtime import FaceNotFoundError, HeadMorphError, on_one_thread, relabelled, run_to_end
from .anatomy import anatomy_of
from .checks import assess
from .estimate import Estimate
from .initial import Start, first_pose, vetted
from .locks import held_parameters
from .methods import BY_NAME, Problem, believable, detail_steps
from .options import Fit, FitOptions, FitStep
from .priors import seam_penalty, slide_penalty
from .target import Scan, relief_of, target_steps
from .terms import Guides

_SEARCH_SHARE = 0.25
_FEW_COMPONENTS = 20


def fit_scan(model: MorphableModel, scan: Mesh, options: FitOptions | None = None) -> Fit:
    """Fit the model to a mesh or a point cloud, in any pose and unit."""
    return run_to_end(fit_steps(model, scan, options))


def fit_steps(
    model: MorphableModel, scan: Mesh, options: FitOptions | None = None
) -> Generator[FitStep, None, Fit]:
    """`fit_scan` in short steps, for showing progress. The generator's return value is the Fit."""
    return on_one_thread(_detailed_steps(model, scan, options or FitOptions()))


def _detailed_steps(
    model: MorphableModel, scan: Mesh, options: FitOptions
) -> Generator[FitStep, None, Fit]:
    if not options.detail:
        return (yield from _steps(model, scan, options))
    steps = _steps(model, scan, options)
    fit = yield from relabelled(steps, lambda step: replace(step, progress=0.6 * step.progress))
    wanted = options.attention(model) * believable(model, fit.distances)
    yield FitStep(progress=0.6, stage="Adding detail")
    levels = detail_steps(
        model, fit.shape, relief_of(scan, fit.pose, fit.shape), options.detail, wanted
    )
    detailed = yield from relabelled(
        levels, lambda share: FitStep(progress=0.6 + 0.4 * share, stage="Adding detail")
    )
    return replace(fit, detailed=detailed)


def _steps(model: MorphableModel, scan: Mesh, options: FitOptions) -> Generator[FitStep, None, Fit]:
    if not len(model.polygons):
        raise HeadMorphError("The model needs faces to be fitted.")
    options.attention(model)
    for prepare in (anatomy_of, seam_penalty, slide_penalty):  # slow once for each model
        yield _searching(0.0)
        prepare(model)
    yield _searching(0.0)
    usable = Scan(scan)
    guides = None
    if options.landmarks is not None:
        guides = vetted(
            Guides.match(model, options.landmarks, options.firm), model, usable.overview
        )
    yield _searching(0.0)
    search = partial(first_pose, model, usable, guides, options)
    start = yield from relabelled(search(thorough=False), _searching)
    try:
        return (yield from _steps_from(start, model, usable, guides, options))
    except FaceNotFoundError:
        if not start.hasty:
            raise
    start = yield from relabelled(search(thorough=True), _searching)
    return (yield from _steps_from(start, model, usable, guides, options))


def _steps_from(
    start: Start, model: MorphableModel, scan: Scan, guides: Guides | None, options: FitOptions
) -> Generator[FitStep, None, Fit]:
    yield FitStep(progress=_SEARCH_SHARE, stage="Fitting", shape=model.mean, pose=start.pose)
    anatomy = anatomy_of(model)
    sampling = target_steps(scan, anatomy, model.mean, start.pose)
    target = yield from relabelled(
        sampling, lambda _: FitStep(progress=_SEARCH_SHARE, stage="Reading the scan")
    )
    held = held_parameters(options.locks)
    local_guides = None if guides is None else guides.moved(start.pose.inverse())

    def check(estimate: Estimate) -> None:
        quality = assess(anatomy, target, estimate)
        if model.component_count < _FEW_COMPONENTS:  # then no real face matches it closely
            quality = replace(quality, agreement=1.0, strangeness=0.0)
        quality.check(start.advice, trusted=start.trusted)

    def shown(stage: tuple[float, str, Estimate]) -> FitStep:
        share, name, estimate = stage
        progress, pose = _SEARCH_SHARE + (1.0 - _SEARCH_SHARE) * share, start.pose @ estimate.pose
        return FitStep(progress=progress, stage=name, shape=estimate.shape, pose=pose)

    problem = Problem(model, target, local_guides, options, held, start.pose.rotation, check)
    estimate = yield from relabelled(BY_NAME[options.method](problem), shown)
    shape, pose = estimate.shape, start.pose @ estimate.pose
    quality = assess(anatomy, target, estimate)
    mm_per_unit, size_warnings = _unit_taken(1.0 / pose.scale, options, locked=bool(held[0]))
    quality = quality.scaled(start.pose.scale * mm_per_unit)
    vertices = pose.apply(shape)
    guide_warnings = [] if guides is None else guides.warnings(vertices, mm_per_unit)
    size = pose.scale * mm_per_unit
    return Fit(
        method=options.method,
        shape=size * shape,
        neutral=size * model.creases.ironed(model.mean, shape - estimate.gesture),
        expression={name: w for name, w in estimate.expression.items() if w > 0.0},
        pose=replace(pose, scale=1.0 / mm_per_unit),
        coefficients=estimate.coefficients,
        landmarks=model.locate_landmarks(vertices),
        error=quality.error,
        coverage=quality.coverage,
        distances=quality.distances,
        warnings=(*scan.warnings, *quality.warnings(), *size_warnings, *guide_warnings),
    )


def _searching(share: float) -> FitStep:
    return FitStep(progress=_SEARCH_SHARE * share, stage="Finding the face")


def _unit_taken(apparent: float, options: FitOptions, *, locked: bool) -> tuple[float, list[str]]:
    """Millimetres per unit of a scan whose head is of average size at `apparent`; and doubts."""
    if options.mm_per_unit is not None:
        size = options.mm_per_unit / apparent
        doubt = f"In the unit given, this head is {size:.2f} times the usual size. Check the unit."
        return options.mm_per_unit, [] if 0.7 < size < 1.3 else [doubt]
    units = likely_units(options.expected_mm_per_unit)
    taken = apparent if locked else nearest_unit(apparent, units)
    doubt = (
        f"The scan is in no usual unit. An average head makes one unit {taken:.4g} mm, so sizes "
        "in mm are estimates. Give the unit if you know it."
    )
    return taken, [] if np.isclose(taken, units).any() else [doubt]
