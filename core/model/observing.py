"""The usual observations of a model's shape, from what a user has. All are in the model's frame."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse

from ..geometry import Floats, Ints, interpolation_matrix, similarity_jacobian
from ..runtime import HeadMorphError
from .morphable import MorphableModel, landmark_matrix, shape_of
from .observation import Observation, observe_points


def observe_landmarks(
    model: MorphableModel, positions: Mapping[str, ArrayLike], noise: float = 1.0
) -> Observation:
    """Return the Observation that some of the `model`'s landmarks lie at these places.

    `positions` maps a name to a (3,) point in the model's frame, in mm. `noise` is the standard
    deviation along each axis, in mm. Raises HeadMorphError if a name is unknown, or a position is
    not three finite numbers.
    """
    for name, position in positions.items():
        if np.shape(position) != (3,):
            raise HeadMorphError(f"Landmark '{name}' must be three finite numbers.")
    goals = np.array(list(positions.values()), np.float64).reshape(-1, 3)
    return observe_points(landmark_matrix(model, list(positions)), goals, noise)


def observe_vertices(
    model: MorphableModel, vertices: Floats, noise: float = 1.0, *, rigid: bool = False
) -> Observation:
    """Return the Observation that the `model`'s vertices lie at these places.

    `vertices` are (V, 3) in the model's frame, in mm, with NaN for those that were not seen.
    `noise` is their standard deviation in mm. With `rigid` they are only roughly aligned, so a
    small rotation or shift is no evidence. Raises HeadMorphError if they are not as many as the
    model's.
    """
    shape = shape_of(model, vertices)
    known = np.flatnonzero(np.isfinite(shape).all(axis=1))
    observation = observe_points(vertex_matrix(model, known), shape[known], noise)
    motions = similarity_jacobian(model.mean[known])[..., 1:].reshape(-1, 6)
    return replace(observation, nuisance=motions) if rigid else observation


def vertex_matrix(model: MorphableModel, chosen: Ints) -> sparse.csr_array:
    """Sparse (N, V) matrix that picks those vertices."""
    return interpolation_matrix(chosen[:, None], np.ones((len(chosen), 1)), len(model.mean))
