"""Whether a scan is of the head's own person."""

import numpy as np

from ...estimation import Estimate
from ...runtime import Code, Notice
from ..problem import Problem
from .mobility import firmness

_REACH_MM, _CUT_OFF_MM = 8.0, 1.5  # hair or glasses count as no further off than the second
_MOST_MISFIT_MM = 0.79  # two scans of one person lie about 0.5 mm apart, and two people about 1.0


def different_people(problem: Problem, estimate: Estimate) -> list[Notice]:
    """A warning if the bony parts of the face miss the scan.

    The estimate is the head with only the model's expressions, placed by its skull.
    """
    anatomy = problem.anatomy
    heights, _, has_data = problem.target.heights(estimate.vertices, _REACH_MM)
    heights = (np.abs(heights) / estimate.pose.scale).clip(max=_CUT_OFF_MM)
    # Ridges tell people apart, more than a forehead's plain does.
    significance = anatomy.salience * np.sqrt(firmness(problem.model)) * (1.0 - anatomy.openings)
    weights = has_data * problem.weights * anatomy.areas * significance
    misfit = float(weights @ heights / max(weights.sum(), 1e-9))
    if misfit <= _MOST_MISFIT_MM:
        return []
    said = (
        "The scan seems to be of another person: its forehead and nose are not the head's. "
        "The key would change who the head is."
    )
    return [Notice(Code.DIFFERENT_PEOPLE, said)]
