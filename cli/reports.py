"""What a command says about its result: the JSON report, and the line on the terminal."""

import json
import sys
from collections.abc import Iterable, Mapping
from typing import Any

from ..core import Fit, MorphableModel, measure
from ..core.geometry.arrays import Floats
from ..core.model.units import unit_name

Report = dict[str, Any]


def head_report(
    landmarks: Mapping[str, Floats],
    measurements: Mapping[str, float],
    seconds: float,
    warnings: Iterable[str],
) -> Report:
    return {
        "landmarks": {name: point.tolist() for name, point in landmarks.items()},
        "measurements": dict(measurements),
        "seconds": round(seconds, 4),
        "warnings": list(warnings),
    }


def fit_report(model: MorphableModel, fit: Fit, seconds: float) -> Report:
    return {
        "method": fit.method,
        "error_mm": fit.error,
        "coverage": fit.coverage,
        "mm_per_unit": fit.mm_per_unit,
        "pose": fit.pose.matrix.tolist(),
        **head_report(fit.landmarks, measure(model, fit.shape), seconds, fit.warnings),
    }


def encode_report(report: Report) -> bytes:
    return (json.dumps(report, indent=2) + "\n").encode()


def print_fit(name: str, fit: Fit, seconds: float) -> None:
    print(
        f"{name}: error {fit.error:.2f} mm, {fit.coverage:.0%} of the face covered, "
        f"unit {unit_name(fit.mm_per_unit)}, {seconds:.1f} s"
    )
    print_warnings(fit.warnings)


def print_warnings(warnings: Iterable[str]) -> None:
    for warning in warnings:
        print(f"warning: {warning}", file=sys.stderr)
