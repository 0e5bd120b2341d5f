"""Fitting pose and shape together by iterated closest points (Schneider and Eisert, 2009)."""

from collections.abc import Iterator

import numpy as np

from ..geometry.arrays import Bools, Floats
from ..model.morphable import MorphableModel
from .anatomy import anatomy_of
from .guides import Guides
from .joint_solver import Estimate, joint_step
from .locks import free_motions
from .matching import Matcher, MatchRule
from .penalties import seam_penalty, slide_penalty
from .target import Target

STEP_COUNT = 14
_ANNEALING_STEPS = 10
# (first step, last step). Weights are in mm^2: the area of skin whose misfit counts as much.
_PRIOR_WEIGHT = (6000.0, 30.0)
_LANDMARK_WEIGHT = (1500.0, 40.0)
_REACH_MM = (20.0, 5.5)
_GRIP = (0.03, 0.06)
_SEAM_WEIGHT = 0.05
_SLIDE_WEIGHT = 10.0


def icp_steps(
    model: MorphableModel, target: Target, guides: Guides | None, held: Bools, axes: Floats
) -> Iterator[Estimate]:
    """Estimates from stiff to supple, starting from the mean shape where it stands.

    `held` says which pose parameters are locked, along the axes of the frame that the rotation
    `axes` turns the target's into.
    """
    anatomy = anatomy_of(model)
    estimate = Estimate.mean_of(model)
    smoothness = _SEAM_WEIGHT * seam_penalty(model) + _SLIDE_WEIGHT * slide_penalty(model)
    for step in range(STEP_COUNT):
        cooled = min(step / _ANNEALING_STEPS, 1.0)
        shape = estimate.shape
        if step == 0 or (step == STEP_COUNT // 2 and not target.oriented):
            matcher = Matcher(anatomy, target, estimate.pose.apply(shape))
        rule = MatchRule(
            _annealed(_REACH_MM, cooled), _annealed(_GRIP, cooled), stride=4 if cooled < 0.85 else 2
        )
        pulls = matcher.pulls(shape, estimate.pose, rule)
        if guides is not None:
            pulls += guides.pulls(shape, estimate.pose, _annealed(_LANDMARK_WEIGHT, cooled))
        prior = _annealed(_PRIOR_WEIGHT, cooled) * np.eye(model.component_count)
        motions = free_motions(held, axes @ estimate.pose.rotation)
        estimate = joint_step(model, estimate, pulls, motions, prior + smoothness)
        yield estimate


def _annealed(ends: tuple[float, float], cooled: float) -> float:
    return ends[0] * (ends[1] / ends[0]) ** cooled
