"""Each fitting method, as the stages that it runs from the first pose."""

from collections.abc import Callable, Generator, Iterable
from dataclasses import replace

import numpy as np
from scipy import sparse

from ..dffd.binding import bind_controls
from ..dffd.control_meshes import FIT_COUNT, model_controls
from ..geometry.mesh import Mesh
from ..model.morphable import MorphableModel
from ..steps import relabelled
from . import dffd, expressions, icp, seating, surfacing
from .anatomy import anatomy_of
from .joint_solver import Estimate
from .observations import Anchors
from .problem import Problem

# The share of the method that is done, the name of the stage, and the shape so far.
Stages = Generator[tuple[float, str, Estimate], None, Estimate]


def fit_by_icp(problem: Problem, share: float = 1.0) -> Stages:
    estimate = yield from _stage(
        "Fitting the model", icp.icp_steps(problem), icp.STEP_COUNT, 0, share
    )
    problem.check(estimate)
    return estimate


def fit_by_auto(problem: Problem) -> Stages:
    steps = range(icp.ANNEALING_STEPS + 1)
    rough = yield from _stage(
        "Fitting the model", icp.icp_steps(problem, None, steps), len(steps), 0, 0.4
    )
    if problem.options.expression:
        trials = expressions.mouth_steps(problem, rough)
        rough = yield from relabelled(trials, lambda trial: (0.4, "Trying expressions", trial))
    problem.check(rough)
    blinks = expressions.shut_eyes(problem, rough)
    problem = problem.with_eyes_shut() if blinks else problem
    seats = seating.seating_steps(problem, rough, blinks)
    seated = yield from _stage("Seating the features", seats, seating.STEP_COUNT, 0.4, 0.8)
    # The seating's coefficients are held by the skin, not by the population, so they say less.
    seated = expressions.settled(problem, replace(seated, coefficients=rough.coefficients))
    skins = surfacing.surfacing_steps(problem, seated)
    return (yield from _stage("Laying the skin", skins, len(surfacing.REACHES_MM), 0.8, 1.0))


def fit_by_dffd(problem: Problem) -> Stages:
    """The model's fit is the paper's generic head."""
    start = yield from fit_by_icp(problem, 0.6)
    model, anatomy, back = problem.model, anatomy_of(problem.model), start.pose.inverse()
    blends, faces = model_controls(model, FIT_COUNT)
    controls = Mesh(blends @ start.shape, faces)
    weights = _rigid_eyeballs(model) @ bind_controls(controls.vertices, start.shape)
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
    return (yield from _stage("Moving the controls", shapes, dffd.ROUNDS, 0.6, 1.0))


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
        yield start + (end - start) * done / count, name, estimate
    return estimate


BY_NAME: dict[str, Callable[[Problem], Stages]] = {
    "auto": fit_by_auto,
    "icp": fit_by_icp,
    "dffd": fit_by_dffd,
}
