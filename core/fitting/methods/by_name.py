"""Each fitting method, as the stages that it runs from the first pose."""

from collections.abc import Callable, Generator, Iterable
from dataclasses import replace
from itertools import chain

import numpy as np
from scipy import sparse

from ...dffd import FIT_COUNT, binding_steps, model_controls
from ...geometry import Floats, Mesh, best_similarity
from ...model import MorphableModel
from ...runtime import relabelled
from ..anatomy import anatomy_of
from ..estimate import Estimate
from ..terms import Anchors, Guides
from . import dffd, icp, implicit, wrap
from .auto import expressions, hair
from .auto import nonrigid_icp as surfacing
from .auto import refinement as seating
from .problem import Problem

# The share of the method that is done, the name of the stage, and the shape so far.
Stages = Generator[tuple[float, str, Estimate], None, Estimate]

# Those of the annealing that auto takes, before and after it has looked for hair.
_ROUGH_STEPS = ((0, 3, 5), (7, 9, 10))


def fit_by_icp(problem: Problem, share: float = 1.0) -> Stages:
    estimate = yield from _stage(
        "Fitting the model", icp.icp_steps(problem), icp.STEP_COUNT, 0, share
    )
    problem.check(estimate)
    return estimate


def fit_by_auto(problem: Problem) -> Stages:
    early, late = _ROUGH_STEPS
    rough = yield from _stage(
        "Fitting the model", icp.icp_steps(problem, None, early), len(early), 0, 0.2
    )
    under_hair = hair.covered(problem, rough)
    problem = problem.ignoring(under_hair)
    rough = yield from _stage(
        "Fitting the model", icp.icp_steps(problem, None, late, rough), len(late), 0.2, 0.4
    )
    if problem.options.expression:
        trials = expressions.mouth_steps(problem, rough)
        rough = yield from relabelled(trials, lambda trial: (0.4, "Trying expressions", trial))
    problem.check(rough)
    blinks = expressions.shut_eyes(problem, rough)
    problem = problem.ignoring(1.0 * problem.model.loose) if blinks else problem
    seats = seating.seating_steps(problem, rough, blinks)
    seated = yield from _stage("Seating the features", seats, seating.STEP_COUNT, 0.4, 0.8)
    # The seating's coefficients are held by the skin, not by the population, so they say less.
    seated = expressions.settled(problem, replace(seated, coefficients=rough.coefficients))
    skins = surfacing.surfacing_steps(problem, replace(seated, hidden=under_hair > 0.5))
    return (yield from _stage("Laying the skin", skins, len(surfacing.REACHES_MM), 0.8, 1.0))


def fit_by_dffd(problem: Problem) -> Stages:
    """The model's fit is the paper's generic head."""
    start = yield from fit_by_icp(problem, 0.6)
    model, anatomy, back = problem.model, anatomy_of(problem.model), start.pose.inverse()
    blends, faces = model_controls(model, FIT_COUNT, True)
    controls = Mesh(blends @ start.shape, faces)
    binding = binding_steps(controls.vertices, start.shape)
    weights = yield from relabelled(binding, lambda _: (0.6, "Binding the controls", start))
    weights = _rigid_eyeballs(model) @ weights
    body = dffd.Deformable(
        start.shape,
        anatomy.triangles,
        anatomy.focus * problem.attention,
        controls,
        weights,
        model.creases,
    )
    picks = []
    if problem.guides is not None:
        points = back.apply(problem.guides.points)
        picks.append(Anchors(problem.guides.blends, points, 0.02 * dffd.PICK_WEIGHT))
    reaches = np.full(dffd.ROUNDS, 6.0)
    moves = dffd.dffd_steps(
        body, problem.target.moved(back), picks, problem.options.stiffness, reaches
    )
    shapes = (replace(start, shape=body.shape(move)) for move in moves)
    return (yield from _stage("Moving the controls", shapes, 2 * dffd.ROUNDS, 0.6, 1.0))


def fit_by_implicit(problem: Problem) -> Stages:
    count = len(implicit.COARSE_SCHEDULE) + 2
    coarse = yield from _stage("Fitting coarsely", implicit.coarse_steps(problem), count, 0.0, 0.5)
    problem.check(coarse)
    segments = chain([coarse], implicit.segment_steps(problem, coarse))
    return (
        yield from _stage(
            "Fitting segments", segments, 5 * len(problem.model.regions) + 1, 0.5, 1.0
        )
    )


def fit_by_wrap(problem: Problem) -> Stages:
    """The model only finds the landmarks that the user has not given. The mean head is wrapped."""
    found = yield from fit_by_icp(problem, 0.6)
    model, back = problem.model, found.pose.inverse()
    given = problem.guides and problem.guides.moved(back)
    local = replace(problem, target=problem.target.moved(back), guides=given)
    marks = model.locate_landmarks(found.shape)
    marks |= {} if given is None else dict(zip(given.names, given.points, strict=True))
    warped = found.shape
    if len(marks) > 3:
        # Some of a face's landmarks are too close together to be met exactly without a fold.
        warped = wrap.landmark_warp(model.mean, Guides.match(model, marks), smoothing=0.5)
        warped = _with_round_eyeballs(model, warped)
    shapes = (replace(found, shape=shape) for shape in wrap.wrap_steps(local, warped))
    return (yield from _stage("Wrapping", shapes, len(wrap.SCHEDULE), 0.6, 1.0))


def _with_round_eyeballs(model: MorphableModel, shape: Floats) -> Floats:
    rounded = shape.copy()
    for ball in model.eyeballs:
        front = ball[model.mean[ball, 1] <= np.quantile(model.mean[ball, 1], 0.4)]
        rounded[ball] = best_similarity(model.mean[front], shape[front]).apply(model.mean[ball])
    return rounded


def _rigid_eyeballs(model: MorphableModel) -> sparse.csr_array:
    """(V, V) gives every vertex of an eyeball the mean of its values, and leaves the others."""
    pieces = np.arange(len(model.mean))
    for ball in model.eyeballs:
        pieces[ball] = ball[0]
    members = sparse.csr_array((np.ones(len(pieces)), (np.arange(len(pieces)), pieces)))
    return sparse.csr_array(members @ (members / np.bincount(pieces)[pieces, None]).T)


def _stage(
    name: str, estimates: Iterable[Estimate], count: int, start: float, end: float
) -> Stages:
    for done, estimate in enumerate(estimates, start=1):
        yield start + (end - start) * min(done / count, 1.0), name, estimate
    return estimate


BY_NAME: dict[str, Callable[[Problem], Stages]] = {
    "auto": fit_by_auto,
    "icp": fit_by_icp,
    "implicit": fit_by_implicit,
    "dffd": fit_by_dffd,
    "wrap": fit_by_wrap,
}
