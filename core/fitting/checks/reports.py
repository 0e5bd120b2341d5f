"""What is said of a head or a fit, as plain values for JSON."""

from collections.abc import Iterable

from ...anthropometry import measure
from ...geometry import Floats
from ...model import USUAL, MorphableModel
from ...runtime import Notice, stored_form
from ..options import Fit
from ..report import Report
from .uncertainty import Uncertainty, fit_uncertainty
from .unobeyed import unobeyed_neutral


def head_report(
    model: MorphableModel,
    vertices: Floats,
    shape: Floats,
    seconds: float,
    warnings: Iterable[Notice],
) -> Report:
    """A head's landmarks, measurements and warnings.

    `vertices` are the head as it is written, and `shape` is what to measure, in mm.
    """
    return Report(
        {
            "landmarks": {
                name: at.tolist() for name, at in model.locate_landmarks(vertices).items()
            },
            "measurements": measure(model, shape),
            "seconds": round(seconds, 4),
            **stored_form(warnings),
        }
    )


def fit_summary(model: MorphableModel, fit: Fit, seconds: float, *, neutral: bool) -> Report:
    """The part of a fit's report that takes no further work."""
    warnings = [*fit.warnings, *(unobeyed_neutral(model, fit.method) if neutral else ())]
    return Report(
        {
            "method": fit.method,
            "error_mm": fit.error,
            "coverage": fit.coverage,
            "mm_per_unit": fit.mm_per_unit,
            "pose": fit.pose.matrix.tolist(),
            "expression": fit.expression,
            "rough_age": fit.age if fit.age != USUAL.age else None,
            "saw_colour": fit.saw_colour,
            "seconds": round(seconds, 4),
            **stored_form(warnings),
            "unexplained_mm": fit.unexplained,
        }
    )


def fit_report(model: MorphableModel, fit: Fit, seconds: float, *, neutral: bool = False) -> Report:
    vertices = fit.pose.apply(fit.neutral if neutral else fit.shape)
    return Report(
        {
            **head_report(model, vertices, fit.neutral, seconds, ()),
            **fit_summary(model, fit, seconds, neutral=neutral),
            **uncertainty_report(fit_uncertainty(model, fit)),
        }
    )


def uncertainty_report(uncertainty: Uncertainty) -> Report:
    deviations = {"landmarks": uncertainty.landmarks, "measurements": uncertainty.measurements}
    return Report(uncertainty=deviations, estimated=uncertainty.estimated)
