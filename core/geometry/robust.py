"""Weights and losses that let outliers count for little."""

import numpy as np

from .arrays import Floats

# A normal distribution's standard deviation, in median absolute deviations.
MAD_TO_SD = 1.48


def tukey_weights(residuals: Floats, rejection_distance: Floats | float) -> Floats:
    """The biweight: 1 at no residual, and 0 from the rejection distance on."""
    return (1.0 - (residuals / rejection_distance) ** 2).clip(0.0) ** 2


def tukey_loss(residuals: Floats, rejection_distance: float) -> tuple[Floats, Floats, Floats]:
    """The loss and its first two derivatives (Basso and Verri, eq. 19 to 21)."""
    weights = tukey_weights(residuals, rejection_distance)
    roots = np.sqrt(weights)
    loss = rejection_distance**2 / 6 * (1.0 - weights * roots)
    return loss, residuals * weights, 5.0 * weights - 4.0 * roots


def cauchy_weights(residuals: Floats, scale: Floats | float) -> Floats:
    """A half at `scale`, and never 0, so that a far start is still drawn in."""
    return 1.0 / (1.0 + (residuals / scale) ** 2)
