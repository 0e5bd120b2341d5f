"""Finding the mouth's expression.

A fit never opens a closed mouth by itself, so an open one is tried as another start. Only what a
face at rest cannot look like is tried: raised brows count as the person's own.
"""

from collections.abc import Generator
from dataclasses import replace

import numpy as np

from ...anatomy import MUZZLE, zone_weights
from ...estimate import Estimate
from ...priors import shape_space
from ...terms import Matcher
from ..icp import ANNEALING_STEPS, NORMAL_LENGTH_MM, icp_steps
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
_START = {"jawOpen": 0.6}  # from an open mouth a fit also reaches a smile, or closes it again
_STEPS = (3, 5, 6, 7, 8, 9, ANNEALING_STEPS)  # of ICP's annealing; the pose is known by the first
# The early exit: after this step, if no weight is on its way to this much.
_FIRST_TELLING_STEP, _SLIGHT = 5, 0.2
# The share of the neutral fit's misfit to get under, as more freedom always gains.
_CLEAR_GAIN = 0.95
_FAINTEST = 0.05  # a weight below this moves the lips by less than a scan shows


def mouth_steps(problem: Problem, neutral: Estimate) -> Generator[Estimate, None, Estimate]:
    """The fit with the mouth's expression, if one clearly matches better; or else `neutral`."""
    model = problem.model
    names = tuple(name for name in model.expressions if name.startswith(_OF_THE_MOUTH))
    where = problem.attention * zone_weights(model, MUZZLE)
    if not (names and where.any()):
        return neutral
    space = shape_space(model, names)
    trials = icp_steps(problem, space, _STEPS, space.estimate(_START))
    for step, estimate in zip(_STEPS, trials, strict=True):
        yield estimate
        found = space.leaving(estimate)
        is_slight = max(found.expression.values()) < _SLIGHT * step / ANNEALING_STEPS
        if is_slight and step > _FIRST_TELLING_STEP:
            return neutral
    matcher = Matcher(problem.anatomy, problem.target, neutral.vertices, NORMAL_LENGTH_MM)
    before, after = (matcher.misfit(fit.vertices, where) for fit in (neutral, found))
    if not _is_likelier(found, neutral) or after > _CLEAR_GAIN * before:
        return neutral
    return replace(found, expression={n: w for n, w in found.expression.items() if w > _FAINTEST})


def _is_likelier(one: Estimate, other: Estimate) -> bool:
    return bool(np.square(one.coefficients).sum() < np.square(other.coefficients).sum())
