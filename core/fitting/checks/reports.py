"""What is said of a head or a fit, as plain values for JSON."""

import json
from collections.abc import Iterable
from typing import Any

import numpy as np

from ...anthropometry import measure, measurement_operator
from ...geometry import Floats, point_tree
from ...model import MorphableModel
from ...runtime import Notice, stored_form
from ..options import Fit
from .unobeyed import unobeyed_neutral

Report = dict[str, Any]

# Further from the scan than the first, skin is under hair. A point this near seen skin is seen.
_ON_SCAN_MM, _BESIDE_MM = 3.0, 4.0
_UNSEEN_SHARE = 0.2  # of a line along the surface: less may be only a coarse facet or a small hole


def head_report(
    model: MorphableModel,
    vertices: Floats,
    shape: Floats,
    seconds: float,
    warnings: Iterable[Notice],
) -> Report:
    """`vertices` are the head as it is written, and `shape` is what to measure, in mm."""
    return {
        "landmarks": {name: at.tolist() for name, at in model.locate_landmarks(vertices).items()},
        "measurements": measure(model, shape),
        "seconds": round(seconds, 4),
        **stored_form(warnings),
    }


def fit_report(model: MorphableModel, fit: Fit, seconds: float, *, neutral: bool = False) -> Report:
    vertices = fit.pose.apply(fit.neutral if neutral else fit.shape)
    warnings = [*fit.warnings, *(unobeyed_neutral(model, fit.method) if neutral else ())]
    return {
        "method": fit.method,
        "error_mm": fit.error,
        "coverage": fit.coverage,
        "mm_per_unit": fit.mm_per_unit,
        "pose": fit.pose.matrix.tolist(),
        "expression": fit.expression,
        **head_report(model, vertices, fit.neutral, seconds, warnings),
        "estimated": estimated_measurements(model, fit),
    }


def estimated_measurements(model: MorphableModel, fit: Fit) -> list[str]:
    """The keys of those that touch a part which the scan does not show."""
    operator, seen = measurement_operator(model), fit.shape[fit.distances < _ON_SCAN_MM]
    is_unseen = point_tree(seen).query(operator.barycentric @ fit.shape)[0] > _BESIDE_MM
    is_unseen &= operator.barycentric @ np.where(fit.distances < _ON_SCAN_MM, 0.0, 1.0) > 0.5
    shares = {
        key: max(is_unseen[path].mean() for path in paths) for key, paths in operator.paths.items()
    }
    return [key for key, share in shares.items() if share > _UNSEEN_SHARE]


def encode_report(report: Report) -> bytes:
    return (json.dumps(report, indent=2) + "\n").encode()
