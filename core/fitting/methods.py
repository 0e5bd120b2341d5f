"""Each fitting method, as the stages that it runs from the first pose."""

from collections.abc import Callable, Generator, Iterable
from dataclasses import dataclass, replace

import numpy as np
from scipy import sparse

from ..dffd.binding import bind_controls
from ..dffd.control_meshes import FIT_COUNT, model_controls
from ..geometry.arrays import Bools, Floats
from ..geometry.mesh import Mesh
from ..model.morphable import MorphableModel
from . import dffd, icp
from .anatomy import anatomy_of
from .guides import Guides
from .joint_solver import Estimate
from .observations import Anchors
from .options import FitOptions
from .target import Target

# The share of the method that is done, the name of the stage, and the shape so far.
Stages = Generator[tuple[float, str, Estimate], None, Estimate]


@dataclass(frozen=True, eq=False)
class Problem:
    """All in the frame where the fit starts."""

    model: MorphableModel
    target: Target
    guides: Guides | None
    held: Bools
    axes: Floats  # the rotation from there to the frame of the locks
    options: FitOptions
    check: Callable[[Estimate], None]  # refuses a model's fit that is no face


def fit_by_icp(problem: Problem, share: float = 1.0) -> Stages:
    steps = icp.icp_steps(problem.model, problem.target, problem.guides, problem.held, problem.axes)
    estimate = yield from _stage("Fitting the model", steps, icp.STEP_COUNT, 0.0, share)
    problem.check(estimate)
    return estimate


def fit_by_dffd(problem: Problem) -> Stages:
    """The model's fit is the paper's generic head."""
    start = yield from fit_by_icp(problem, 0.6)
    model, anatomy, back = problem.model, anatomy_of(problem.model), start.pose.inverse()
    blends, faces = model_controls(model, FIT_COUNT)
    controls = Mesh(blends @ start.shape, faces)
    weights = _rigid_eyeballs(model) @ bind_controls(controls.vertices, start.shape)
    body = dffd.Deformable(
        start.shape, anatomy.triangles, anatomy.focus, controls, weights, model.creases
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
    "auto": fit_by_icp,
    "icp": fit_by_icp,
    "dffd": fit_by_dffd,
}
