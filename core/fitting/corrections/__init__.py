"""An artist's corrections to a fit: pins, curves, relaxing and freezing. Start at `refitting`."""

from .curves import feature_curves, spline
from .freezing import keep_frozen
from .pins import Pins
from .refitting import distance_to_scan, fit_in_place, refit, refit_steps

__all__ = [
    "Pins",
    "distance_to_scan",
    "feature_curves",
    "fit_in_place",
    "keep_frozen",
    "refit",
    "refit_steps",
    "spline",
]
