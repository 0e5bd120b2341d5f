"""What a fit leaves unexplained, by feature."""

from ...estimation import Estimate
from ...geometry import Bools
from ...runtime import Code, Notice
from ..anatomy import feature_weights
from ..problem import Problem
from ..terms import find_unexplained

_LEAST_AREA = 30.0  # mm^2 on one feature: less is the edge of a patch on the next
_SIGNIFICANT_MM = 4.0  # an artist would see a miss of this much
_BLUNT_MM, _NOISES = 2.0, 4.0  # more on a blunt scan, which bridges hollows, and under noise
_UNDER_HAIR = ("forehead", "cheeks")  # which hair overhangs on most scans, so that is no news
_OFTEN_COVERED = (*_UNDER_HAIR, "eyes", "chin")  # nor are glasses or a beard that were left out


def unexplained_features(
    problem: Problem, estimate: Estimate, is_outlier: Bools
) -> tuple[dict[str, float], list[str]]:
    """The scan's greatest distance from each feature that misses it, in the target's unit, and the
    names of those that need a warning."""
    model, target, vertices = problem.model, problem.target, estimate.vertices
    left = problem.missed or find_unexplained(
        problem.anatomy, problem.outward_target(vertices), vertices
    )
    misses, significant = {}, []
    allowance = _BLUNT_MM * (1.0 - target.sharpness) + _NOISES * target.noise
    for name, weights in feature_weights(model).items():
        own = left.nearest @ weights > 0.5
        if left.areas[own].sum() > _LEAST_AREA:
            misses[name] = float(left.distances[own].max())
            is_news = own & ((left.nearest @ is_outlier < 0.5) | (name not in _OFTEN_COVERED))
            if name not in _UNDER_HAIR or left.is_enclosed[is_news].any():
                furthest = left.distances[is_news].max(initial=0.0)
                significant += [name] * bool(furthest > _SIGNIFICANT_MM + allowance)
    return misses, significant


def unexplained_warnings(misses: dict[str, float], significant: list[str]) -> list[Notice]:
    parts = ", ".join(f"the {name} by {misses[name]:.0f} mm" for name in significant)
    said = (
        f"The head misses what the scan shows at {parts}. Hair, glasses or a hand may be the cause."
    )
    return [Notice(Code.UNEXPLAINED_SURFACE, said)] * bool(significant)
