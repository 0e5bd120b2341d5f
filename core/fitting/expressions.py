"""Finding a scan's expression.

From a closed mouth or an open eye a fit never reaches the other, so each is tried as a start of its
own. Only what a face at rest cannot look like is tried: raised brows count as the person's own.
"""

from collections.abc import Generator
from dataclasses import replace

import numpy as np

from ..geometry.arrays import Floats
from ..model.lids import is_blink, shutting
from .crease_flow import zone
from .icp import ANNEALING_STEPS, icp_steps
from .joint_solver import Estimate
from .matching import Matcher
from .problem import Problem
from .spaces import space_of

_OF_THE_MOUTH = (
    "jawOpen",
    "jawLeft",
    "jawRight",
    "mouthSmile",
    "mouthPucker",
    "mouthFunnel",
    "mouthUpperUp",
    "mouthLowerDown",
)
_STARTS = ({"jawOpen": 0.6}, {"mouthSmile": 0.5, "jawOpen": 0.1})
_USUAL_MISFIT, _CLEAR_GAIN = 0.15, 0.95
_FAINTEST = 0.05
# In degrees of slope: the rim of an open upper lid, and the crease between two shut lids.
_LEAST_RIM, _LEAST_CREASE = 15.0, 18.0
_LEAST_BLINK, _MOST_NOISE_MM = 0.6, 0.2


def mouth_steps(problem: Problem, neutral: Estimate) -> Generator[Estimate, None, Estimate]:
    """The fit with the mouth's expression, if one clearly matches better; or else `neutral`."""
    model = problem.model
    names = tuple(name for name in model.expressions if name.startswith(_OF_THE_MOUTH))
    where = problem.attention * zone(model, ("ch_l", "ch_r", "ls", "li"), (40.0, 35.0))
    if not (names and where.any()):
        return neutral
    matcher = Matcher(problem.anatomy, problem.target, neutral.vertices)
    misfit, space = matcher.misfit(neutral.vertices, where), space_of(model, names)
    for start in _STARTS if misfit > _USUAL_MISFIT + 0.025 * problem.target.noise else ():
        weights = {name: w for name in names for stem, w in start.items() if name.startswith(stem)}
        steps = range(2, ANNEALING_STEPS + 1)
        for estimate in icp_steps(problem, space, steps, space.estimate(weights)):
            yield estimate
        found = space.leaving(estimate)
        is_likelier = np.square(found.coefficients).sum() < np.square(neutral.coefficients).sum()
        if is_likelier and matcher.misfit(found.vertices, where) < _CLEAR_GAIN * misfit:
            return replace(
                found, expression={n: w for n, w in found.expression.items() if w > _FAINTEST}
            )
    return neutral


def shut_eyes(problem: Problem, estimate: Estimate) -> tuple[str, ...]:
    """The names of the blinks, if the eyes are shut. In doubt they are open."""
    model, choice = problem.model, problem.options.eyes
    blinks = tuple(filter(is_blink, model.expressions))
    if choice != "auto":
        return blinks if choice == "shut" else ()
    can_tell = problem.options.expression and problem.target.noise < _MOST_NOISE_MM
    if not (blinks and can_tell and {"ps_l", "pi_l", "ps_r", "pi_r"} <= set(model.landmarks)):
        return ()
    rim, crease = np.mean([_lid_marks(problem, estimate, side) for side in "lr"], axis=0)
    if rim > _LEAST_RIM or crease < _LEAST_CREASE:
        return ()
    space, weights = space_of(model, (*estimate.expression, *blinks)), dict.fromkeys(blinks, 1.0)
    steps = range(ANNEALING_STEPS, ANNEALING_STEPS + 3)
    *_, last = icp_steps(
        problem, space, steps, space.estimate({**estimate.expression, **weights}, estimate)
    )
    return blinks if last.coefficients[-len(blinks) :].mean() > _LEAST_BLINK else ()


def _lid_marks(problem: Problem, estimate: Estimate, side: str) -> tuple[float, float]:
    """Going up the middle of an eye, how sharply the slope rises at the top, and falls below."""
    at = problem.model.locate_landmarks(estimate.shape)
    target = problem.target.moved(estimate.pose.inverse())
    offsets = target.points - at[f"pi_{side}"]
    near = (np.abs(offsets - [0.0, 0.0, 6.0]) < [4.0, 14.0, 14.0]).all(axis=1)
    normals = target.normals[near] * (
        1.0 if target.oriented else -np.sign(target.normals[near, 1:2])
    )
    heights = np.arange(-4.0, 20.0, 0.5)
    weights = np.exp(-(((offsets[near, 2] - heights[:, None]) / 0.8) ** 2)) * (normals[:, 1] < 0)
    slopes = (
        weights @ np.degrees(np.arcsin(normals[:, 2].clip(-1, 1))) / (weights.sum(axis=1) + 1e-9)
    )
    changes = np.lib.stride_tricks.sliding_window_view(slopes, 7) - slopes[:-6, None]
    top, heights = (at[f"ps_{side}"] - at[f"pi_{side}"])[2] + 2.5, heights[:-6]
    rise = changes[(heights > 6.0) & (heights < top)].max(initial=0.0)
    return float(rise), float(-changes[heights < 2.0].min())


def settled(problem: Problem, estimate: Estimate) -> Estimate:
    """With the expression as offsets that suit this head: lids that meet, and nothing folded."""
    model = problem.model
    offsets: dict[str, Floats] = {
        n: w * model.expressions[n] for n, w in estimate.expression.items()
    }
    rest = estimate.shape - sum(offsets.values(), np.zeros(3))
    rest = model.creases.ironed(model.mean, rest)
    own = (shutting(model, rest, o) if is_blink(name) else o for name, o in offsets.items())
    shape = model.creases.ironed(rest, rest + sum(own, np.zeros(3)))
    return replace(estimate, shape=shape, gesture=shape - rest)
