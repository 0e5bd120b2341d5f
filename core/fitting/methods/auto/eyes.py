"""Telling shut eyes from open ones. A fit never shuts an eye by itself, so that start is tried."""

import numpy as np

from ....expressions import is_blink
from ...estimate import Estimate
from ...priors import shape_space
from ..icp import ANNEALING_STEPS, icp_steps
from ..problem import Problem

_CLEAR_RIM_DEGREES = 25.0  # a rise of slope above this is an open lid's rim, whatever a fit says
# How far lids that start shut must stay so, at half that rise and at the whole of it.
_LEAST_BLINK = (0.55, 0.85)
_TRIAL_STEPS = range(ANNEALING_STEPS, ANNEALING_STEPS + 3)  # enough for an open lid to open

# A strip up the middle of an eye: its middle and half size in mm from the lower lid's rim.
_STRIP_MIDDLE_MM, _STRIP_SIZE_MM = (0.0, 0.0, 6.0), (4.0, 14.0, 14.0)
_HEIGHTS_MM, _BLUR_MM = np.arange(-4.0, 20.0, 0.5), 0.8  # where its slope is read, and how finely
_RIM_SAMPLES = 7  # of those heights: a rim's slope rises within 3 mm
# The upper rim is sought from this height, to this far above the fit's.
_LOWEST_RIM_MM, _ABOVE_RIM_MM = 6.0, 2.5
# A scanner often leaves a hole for an open eye: fewer points than this, between these heights.
_LEAST_POINTS, _EYEBALL_MM = 0.2, (1.0, 8.0)


def shut_eyes(problem: Problem, estimate: Estimate) -> tuple[str, ...]:
    """The names of the blinks, if the eyes are shut. In doubt they are open."""
    model, choice = problem.model, problem.options.eyes
    blinks = tuple(filter(is_blink, model.expressions))
    if choice != "auto":
        return blinks if choice == "shut" else ()
    has_lids = {"ps_l", "pi_l", "ps_r", "pi_r"} <= set(model.landmarks)
    if not (blinks and has_lids and problem.options.expression):
        return ()
    rim = (_upper_rim(problem, estimate, "l") + _upper_rim(problem, estimate, "r")) / 2
    if rim > _CLEAR_RIM_DEGREES:
        return ()
    space = shape_space(model, (*estimate.expression, *blinks))
    start = space.estimate({**estimate.expression, **dict.fromkeys(blinks, 1.0)}, estimate)
    *_, last = icp_steps(problem, space, _TRIAL_STEPS, start)
    least = np.interp(rim, (_CLEAR_RIM_DEGREES / 2, _CLEAR_RIM_DEGREES), _LEAST_BLINK)
    return blinks if last.coefficients[-len(blinks) :].mean() > least else ()


def _upper_rim(problem: Problem, estimate: Estimate, side: str) -> float:
    """Going up the middle of an eye, how sharply the slope rises where an open lid begins."""
    at = problem.model.locate_landmarks(estimate.shape)
    target = problem.target.moved(estimate.pose.inverse())
    offsets = target.points - at[f"pi_{side}"]
    near = (np.abs(offsets - _STRIP_MIDDLE_MM) < _STRIP_SIZE_MM).all(axis=1)
    normals = target.normals[near]
    normals = normals if target.oriented else normals * -np.sign(normals[:, 1:2])
    weights = np.exp(-(((offsets[near, 2] - _HEIGHTS_MM[:, None]) / _BLUR_MM) ** 2))
    weights *= normals[:, 1] < 0
    counts, is_eyeball = (
        weights.sum(axis=1),
        (_EYEBALL_MM[0] <= _HEIGHTS_MM) & (_EYEBALL_MM[1] > _HEIGHTS_MM),
    )
    if counts[is_eyeball].min() <= _LEAST_POINTS:
        return np.inf
    slopes = weights @ np.degrees(np.arcsin(normals[:, 2].clip(-1, 1))) / (counts + 1e-9)
    windows = np.lib.stride_tricks.sliding_window_view(slopes, _RIM_SAMPLES)
    top, heights = (
        (at[f"ps_{side}"] - at[f"pi_{side}"])[2] + _ABOVE_RIM_MM,
        _HEIGHTS_MM[: len(windows)],
    )
    rises = (windows - windows[:, :1])[(heights > _LOWEST_RIM_MM) & (heights < top)]
    return float(rises.max(initial=0.0))
