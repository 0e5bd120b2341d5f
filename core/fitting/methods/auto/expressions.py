"""Finding a scan's expression.

A fit never opens a closed mouth or shuts an open eye by itself, so each is tried as another start.
Only what a face at rest cannot look like is tried: raised brows count as the person's own.
"""

from collections.abc import Generator
from dataclasses import replace

import numpy as np

from ....expressions import is_blink, shutting
from ....geometry import Floats
from ...anatomy import zone
from ...estimate import Estimate
from ...priors import space_of
from ...terms import Matcher
from ..icp import ANNEALING_STEPS, icp_steps
from ..problem import Problem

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
_CLEAR_GAIN = 0.95
_SLIGHT, _FAINTEST = 0.2, 0.05
_CLEAR_RIM_DEGREES = 25.0
# How far lids that start shut must stay so, with the faintest rim and with the clearest.
_LEAST_BLINK = (0.55, 0.85)
_MOST_NOISE_MM = 0.2


def mouth_steps(problem: Problem, neutral: Estimate) -> Generator[Estimate, None, Estimate]:
    """The fit with the mouth's expression, if one clearly matches better; or else `neutral`."""
    model = problem.model
    names = tuple(name for name in model.expressions if name.startswith(_OF_THE_MOUTH))
    where = problem.attention * zone(model, ("ch_l", "ch_r", "ls", "li"), (40.0, 35.0))
    if not (names and where.any()):
        return neutral
    # From an open mouth a fit also reaches a smile, or closes it again.
    space, steps = space_of(model, names), (3, 5, 6, 7, 8, 9, ANNEALING_STEPS)
    trials = icp_steps(problem, space, steps, space.estimate({"jawOpen": 0.6}))
    for step, estimate in zip(steps, trials, strict=True):
        yield estimate
        found = space.leaving(estimate)
        if step > 5 and max(found.expression.values()) < _SLIGHT * step / ANNEALING_STEPS:
            return neutral
    matcher = Matcher(problem.anatomy, problem.target, neutral.vertices)
    before, after = (matcher.misfit(fit.vertices, where) for fit in (neutral, found))
    is_likelier = np.square(found.coefficients).sum() < np.square(neutral.coefficients).sum()
    if not is_likelier or after > _CLEAR_GAIN * before:
        return neutral
    return replace(found, expression={n: w for n, w in found.expression.items() if w > _FAINTEST})


def shut_eyes(problem: Problem, estimate: Estimate) -> tuple[str, ...]:
    """The names of the blinks, if the eyes are shut. In doubt they are open."""
    model, choice = problem.model, problem.options.eyes
    blinks = tuple(filter(is_blink, model.expressions))
    if choice != "auto":
        return blinks if choice == "shut" else ()
    can_tell = problem.options.expression and problem.target.noise < _MOST_NOISE_MM
    if not (blinks and can_tell and {"ps_l", "pi_l", "ps_r", "pi_r"} <= set(model.landmarks)):
        return ()
    rim = (_upper_rim(problem, estimate, "l") + _upper_rim(problem, estimate, "r")) / 2
    if rim > _CLEAR_RIM_DEGREES:
        return ()
    space, weights = space_of(model, (*estimate.expression, *blinks)), dict.fromkeys(blinks, 1.0)
    steps = range(ANNEALING_STEPS, ANNEALING_STEPS + 3)
    *_, last = icp_steps(
        problem, space, steps, space.estimate({**estimate.expression, **weights}, estimate)
    )
    least = np.interp(rim, (0.5 * _CLEAR_RIM_DEGREES, _CLEAR_RIM_DEGREES), _LEAST_BLINK)
    return blinks if last.coefficients[-len(blinks) :].mean() > least else ()


def _upper_rim(problem: Problem, estimate: Estimate, side: str) -> float:
    """Going up the middle of an eye, how sharply the slope rises where an open lid begins."""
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
    is_seen = (
        weights[10:24].sum(axis=1).min() > 0.2
    )  # a scanner often leaves a hole for an open eye
    return float(changes[(heights > 6.0) & (heights < top)].max(initial=0.0)) if is_seen else np.inf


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
