"""Finding a performer's face at rest, which a clip need never show."""

import numpy as np

from ...geometry import Floats
from .keys import usuals
from .space import FrameSpace

_ROUNDS = 300  # of ADMM, after which the weights change by under a thousandth


def usual_weights(
    space: FrameSpace, hessians: Floats, descents: Floats, shares: Floats, likeliest: Floats
) -> Floats:
    """The (E,) weights that the performer's calm face shows.

    Each of N frames has an (E, E) Hessian and an (E,) descent by its weights about that face, and
    counts by its share. The answer makes all the frames' weights small and none negative, and lies
    near the `likeliest`. So a jaw rests where it is most shut, and a brow between its ups and its
    downs. It is found together with those weights by the alternating direction method of
    multipliers (ADMM).
    """
    usual, precision = usuals(space.names), space.precision
    ties = np.sqrt((hessians.mean(axis=0) + precision).diagonal() * precision.diagonal())
    inverses = np.linalg.inv(hessians + precision + np.diag(ties))
    gains, belief = hessians @ inverses, 1.0 / usual.doubt**2
    system = np.linalg.inv(np.tensordot(shares, hessians - gains @ hessians, 1) + np.diag(belief))
    bounded, excess = np.zeros_like(descents), np.zeros_like(descents)
    for _ in range(_ROUNDS):
        pulls = descents - usual.cost + ties * (bounded - excess)
        mean = system @ (
            belief * likeliest + shares @ (np.einsum("nij,nj->ni", gains, pulls) - descents)
        )
        weights = np.einsum("nij,nj->ni", inverses, pulls + hessians @ mean)
        bounded = (weights + excess).clip(0.0, 1.0)
        excess += weights - bounded
    return mean
