"""Freezing controls to a mesh (Ilic and Fua, section 2.2)."""

from collections.abc import Generator
from itertools import product

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse

from ..runtime import HeadMorphError, one_thread, run_to_end
from .sibson import checked_rows, sibson_steps

_BOX = np.array(list(product((-1.0, 1.0), repeat=3)))


def bind_controls(controls: ArrayLike, vertices: ArrayLike) -> sparse.csr_array:
    """Return sparse (V, C) weights, so that the vertices move by `weights @ control_moves`.

    `controls` are (C, 3) and `vertices` are (V, 3), in one frame and any unit. The controls may lie
    anywhere, since the corners of an enclosing box complete their hull. The corners' small share
    goes back to the controls, so moving them all moves the whole mesh. Raises HeadMorphError if
    there is no control, or a point is not three finite numbers.
    """
    with one_thread():
        return run_to_end(binding_steps(controls, vertices))


def binding_steps(
    controls: ArrayLike, vertices: ArrayLike
) -> Generator[None, None, sparse.csr_array]:
    controls, vertices = checked_rows(controls, "controls"), checked_rows(vertices, "vertices")
    if not len(controls):
        raise HeadMorphError("The control mesh has no vertices. Add some.")
    everything = np.vstack([controls, vertices])
    low, high = everything.min(axis=0), everything.max(axis=0)
    # This far out, a vertex's nearest site is always a control, so it has one to follow.
    box = (low + high) / 2 + (np.linalg.norm(high - low) or 1.0) * _BOX
    weights = (yield from sibson_steps(np.vstack([controls, box]), vertices))[:, : len(controls)]
    weights.data /= np.repeat(weights.sum(axis=1), np.diff(weights.indptr))
    return weights
