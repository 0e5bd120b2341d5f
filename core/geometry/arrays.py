"""Array types, and the row-wise vector operations that every module uses."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike, DTypeLike, NDArray

Floats = NDArray[np.floating[Any]]
Ints = NDArray[np.integer[Any]]
Bools = NDArray[np.bool_]


def dot(first: Floats, second: Floats) -> Floats:
    """Dot products along the last axis."""
    return np.einsum("...i,...i->...", first, second)


def lengths(vectors: Floats) -> Floats:
    return np.sqrt(dot(vectors, vectors))


def unit(vectors: Floats) -> Floats:
    """Vectors scaled to length one; zero vectors stay zero."""
    return vectors / np.maximum(lengths(vectors), 1e-30)[..., None]


def sum_by_index(index: Ints, rows: Floats, count: int) -> Floats:
    """Add up `rows` (N, D) into `count` bins."""
    return np.column_stack([np.bincount(index, column, count) for column in rows.T])


def interpolated(weights: Floats, corners: Floats) -> Floats:
    """(N, D) sums of the (N, K, D) values at each row's corners, by its (N, K) weights."""
    return np.einsum("nk,nkd->nd", weights, corners)


def smoothstep(values: Floats, start: float, end: float) -> Floats:
    """0 at `start`, 1 at `end`, with zero slope at both; `end` may be the smaller."""
    ramp = np.clip((values - start) / (end - start), 0.0, 1.0)
    return ramp * ramp * (3.0 - 2.0 * ramp)


def frozen(values: ArrayLike, dtype: DTypeLike) -> NDArray[Any]:
    """A read-only copy, for the fields of immutable values."""
    copy = np.array(values, dtype=dtype, order="C")
    copy.flags.writeable = False
    return copy
