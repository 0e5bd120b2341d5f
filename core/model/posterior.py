"""Conditioning a model on linear observations: landmarks, measurements, or part of a surface."""

import numpy as np
from scipy import linalg

from ..geometry import Floats
from ..runtime import gram


def posterior_covariance(design: Floats, noise_variance: float) -> Floats:
    """(K, K) covariance of the coefficients c, once `design @ c` has been seen with that noise."""
    design = design.astype(np.float64)
    return linalg.inv(np.eye(design.shape[1]) + gram(design) / noise_variance)


def observation_weights(response: Floats, gaps: Floats, noise_variance: float) -> Floats:
    """How much of each observation's response to add, for the most probable shape that meets them.

    Adding response j, the shape's covariance with observation j, changes observation i by
    `response[i, j]`. This is the posterior mean in its dual form, which suits few observations.
    """
    return np.linalg.solve(response + noise_variance * np.eye(len(gaps)), gaps)
