"""A whole fit, from a raw scan to a checked result, as a sequence of steps."""

from collections.abc import Callable, Generator
from dataclasses import replace
from functools import partial

from ..estimation import Estimate, Recipe, Step, run
from ..formats import MeshSource, as_mesh
from ..geometry import Mesh
from ..model import USUAL, MorphableModel, welded
from ..runtime import (
    FaceNotFoundError,
    HeadMorphError,
    on_one_thread,
    relabelled,
    run_to_end,
    shown_as,
)
from .anatomy import anatomy_of
from .checks import checking_steps
from .corrections import Pins, refit_steps
from .cutting import Cut
from .detail import detail_steps, inlier_weights
from .initial import Start, face_steps, validated
from .options import Fit, FitOptions, FitStep, wants_colours
from .priors import at_age, seam_penalty, slide_penalty
from .problem import Problem
from .recipes import RECIPES
from .settings import Settings
from .target import FEWEST_WITH_LANDMARKS, Scan, colours_of, relief_steps, target_steps
from .terms import LandmarkConstraints

_SEARCH_SHARE, _FIT_SHARE = 0.25, 0.6  # of the progress of a fit, and of one with detail


def fit_scan(model: MorphableModel, scan: MeshSource, options: FitOptions | None = None) -> Fit:
    """Fit the `model` to a scan in any pose and unit, and return the Fit.

    `scan` is a Mesh, which may be a point cloud, or the path of one. With no `options`, the face,
    its pose and the unit are found. A doubtful fit says so in its `warnings`. Raises
    FaceNotFoundError if the scan shows no face, and HeadMorphError if it cannot be read or used.
    """
    return run_to_end(fit_steps(model, scan, options))


def fit_steps(
    model: MorphableModel, scan: MeshSource, options: FitOptions | None = None
) -> Generator[FitStep, None, Fit]:
    """Do `fit_scan` in short steps, and yield a FitStep after each, for showing progress.

    `model`, `scan`, `options` and the errors are those of `fit_scan`. The generator's return value
    is the Fit.
    """
    return on_one_thread(whole_fit_steps(model, scan, options or FitOptions(), Settings()))


def whole_fit_steps(
    model: MorphableModel, source: MeshSource, options: FitOptions, settings: Settings
) -> Generator[FitStep, None, Fit]:
    """Cut the head from any body, fit it, join it again, correct it, and add any detail."""
    if not len(model.polygons):
        raise HeadMorphError("The model needs faces to be fitted.")
    scan = as_mesh(source)
    cut, share = Cut(model), _FIT_SHARE if options.detail else 1.0
    if options.corrections:  # a faulty one is refused before the long work
        Pins.of(cut, options.corrections)
    fit = yield from relabelled(
        _head_steps(cut.head, scan, cut.options(options), settings),
        lambda step: replace(cut.joined_step(step), progress=share * step.progress),
    )
    fit = cut.joined_fit(fit)
    if options.corrections:
        fit = yield from relabelled(
            refit_steps(model, scan, fit, options), lambda step: replace(step, progress=share)
        )
    fit = replace(fit, _model=model, _scan=source)
    return (yield from _with_detail(model, scan, options, fit)) if options.detail else fit


def _head_steps(
    adult: MorphableModel, mesh: Mesh, options: FitOptions, settings: Settings
) -> Generator[FitStep, None, Fit]:
    recipe = RECIPES[options.method]
    problem, estimate = yield from estimating_steps(adult, mesh, options, settings, recipe)
    return (yield from checking_steps(problem, estimate))


def estimating_steps(
    adult: MorphableModel,
    mesh: Mesh,
    options: FitOptions,
    settings: Settings,
    recipe_for: Callable[[MorphableModel], Recipe[Problem, Estimate]],
) -> Generator[FitStep, None, tuple[Problem, Estimate]]:
    """Prepare the scan, find the face and run the recipe."""
    age = options.age or USUAL.age
    model = at_age(adult, age, true_size="scale" in options.locks)
    scan, constraints = yield from relabelled(_preparing_steps(model, mesh, options), _searching)
    refused: Start | None = None
    while True:  # after a refusal, the search goes on to any other likely place
        searching = face_steps(model, scan, constraints, options, refused)
        start = yield from relabelled(searching, _searching)
        sampling = target_steps(scan, anatomy_of(model), model.mean, start.pose)
        target = yield from shown_as(
            sampling, FitStep(progress=_SEARCH_SHARE, stage="Reading the scan")
        )
        is_coloured = wants_colours(model, options.method, options.colour)
        colours, notices = colours_of(mesh, start.pose) if is_coloured else (None, [])
        problem = Problem(
            model=model,
            adult=adult,
            target=target,
            start=start,
            options=options,
            settings=settings,
            constraints=constraints and constraints.moved(start.pose.inverse()),
            colours=colours,
            age=age,
            notices=(*scan.warnings, *notices, *start.notes),
        )
        steps = run(recipe_for(model), problem, Estimate.mean_of(model))
        try:
            return (yield from relabelled(steps, partial(_fitting, start)))
        except FaceNotFoundError as error:
            refused = replace(start, refusal=start.refusal or error)


def _preparing_steps(
    model: MorphableModel, mesh: Mesh, options: FitOptions
) -> Generator[float, None, tuple[Scan, LandmarkConstraints | None]]:
    options.vertex_weights(model)  # which refuses a head that is wholly excluded
    for prepare in (anatomy_of, seam_penalty, slide_penalty):  # slow once for each model
        yield 0.0
        prepare(model)
    yield 0.0
    if options.landmarks is None:
        return Scan(mesh), None
    scan = Scan(mesh, FEWEST_WITH_LANDMARKS)
    yield from shown_as(scan.overview_steps(), 0.0)
    picked = LandmarkConstraints.match(model, options.landmarks, options.firm)
    return scan, validated(picked, model, scan.overview_with(picked.points))


def _with_detail(
    model: MorphableModel, scan: Mesh, options: FitOptions, fit: Fit
) -> Generator[FitStep, None, Fit]:
    def adding(share: float | None) -> FitStep:
        progress = _FIT_SHARE + (1.0 - _FIT_SHARE) * (share or 0.0)
        return FitStep(progress=progress, stage="Adding detail")

    inliers = inlier_weights(welded(model), fit.distances[model.welding.firsts])
    wanted = options.vertex_weights(model) * inliers[model.welding.numbers]
    yield adding(0.0)
    relief = yield from relabelled(relief_steps(scan, fit.pose, fit.shape), adding)
    levels = detail_steps(model, fit.shape, relief, options.detail, wanted)
    return replace(fit, detailed=(yield from relabelled(levels, adding)))


def _searching(share: float) -> FitStep:
    return FitStep(progress=_SEARCH_SHARE * share, stage="Finding the face")


def _fitting(start: Start, step: Step[Estimate]) -> FitStep:
    progress, estimate = _SEARCH_SHARE + (1.0 - _SEARCH_SHARE) * step.progress, step.estimate
    pose = start.pose @ estimate.pose
    return FitStep(progress=progress, stage=step.stage, shape=estimate.shape, pose=pose)
