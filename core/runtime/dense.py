"""Heavy dense algebra, on scipy's BLAS and LAPACK and on one thread.

The numpy in a Blender from blender.org has no BLAS, so `@` and `numpy.linalg` run as plain loops
there, up to fifty times as slowly. The scipy that we bundle brings its own. Large products come
here, large factorisations go to `scipy.linalg`, and 3 x 3 work may stay with numpy.
"""

from contextlib import AbstractContextManager, nullcontext
from functools import cache
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import sparse
from scipy.linalg import blas, lapack

_Array = NDArray[Any]
_UPPER_ENTRIES, _UPPER_ROW_STARTS = np.array(np.triu_indices(3), "i4"), np.array([0, 3, 5], "i4")


def product(first: _Array, second: _Array) -> _Array:
    """The sum over the last axis of `first` and the first of `second`: `@`, for two matrices."""
    shape, kind = first.shape[:-1] + second.shape[1:], np.result_type(first, second, np.float32)
    if not (first.size and second.size):
        return np.zeros(shape, kind)
    left, right = first.reshape(-1, first.shape[-1]), second.reshape(len(second), -1)
    gemm, gemv = blas.get_blas_funcs(("gemm", "gemv"), dtype=kind)
    if right.shape[1] == 1 or len(left) == 1:
        matrix, vector = (left, right) if right.shape[1] == 1 else (right.T, left)
        matrix, is_transposed = _in_column_order(matrix, kind)
        return gemv(1.0, matrix, vector.ravel(), trans=is_transposed).reshape(shape)
    # BLAS writes columns, so the transposed product comes out in numpy's order.
    (a, trans_a), (b, trans_b) = _in_column_order(right.T, kind), _in_column_order(left.T, kind)
    return gemm(1.0, a, b, trans_a=trans_a, trans_b=trans_b).T.reshape(shape)


def gram(rows: _Array) -> _Array:
    """`rows.T @ rows`, at half the cost."""
    return mirrored(upper_gram(rows))


def upper_gram(rows: _Array) -> _Array:
    """With zeros below the diagonal, for a sum of many that is `mirrored` once."""
    kind = np.result_type(rows, np.float32)
    if not rows.size:
        return np.zeros((rows.shape[1],) * 2, kind)
    matrix, is_transposed = _in_column_order(rows, kind)
    syrk = blas.get_blas_funcs("syrk", dtype=kind)
    return syrk(1.0, matrix, trans=not is_transposed, lower=True).T


def mirrored(upper: _Array) -> _Array:
    whole = upper + upper.T
    np.fill_diagonal(whole, upper.diagonal())
    return whole


def stacked_product(first: _Array, second: _Array) -> _Array:
    """(N, I, J) from (N, I, K) and (N, K, J), where K is small: one block-diagonal product."""
    (count, height, inner), width = first.shape, second.shape[2]
    columns = np.repeat(np.arange(count * inner).reshape(count, inner), height, axis=0)
    entries = (first.ravel(), columns.ravel(), np.arange(0, first.size + 1, inner))
    blocks = sparse.csr_array(entries, shape=(count * height, count * inner))
    return (blocks @ second.reshape(count * inner, width)).reshape(count, height, width)


def triangular_product(uppers: _Array, second: _Array, kept: _Array) -> _Array:
    """`stacked_product` of (N, 3, 3) upper triangles, as the (3 M, J) rows of the M `kept`."""
    chosen, (rows, columns) = np.flatnonzero(kept).astype(np.int32), _UPPER_ENTRIES
    starts = 6 * np.arange(len(chosen), dtype=np.int32)[:, None] + _UPPER_ROW_STARTS
    entries = (
        uppers[chosen][:, rows, columns].ravel(),
        (3 * chosen[:, None] + columns).ravel(),
        np.append(starts, np.int32(6 * len(chosen))),
    )
    blocks = sparse.csr_array(entries, shape=(3 * len(chosen), 3 * len(second)))
    return blocks @ second.reshape(3 * len(second), -1)


def solve(matrix: _Array, goals: _Array) -> _Array:
    """`numpy.linalg.solve`, without the checks that make scipy's slow on a small system."""
    *_, solution, failure = lapack.get_lapack_funcs("gesv", (matrix, goals))(matrix, goals)
    if failure:
        raise np.linalg.LinAlgError("Singular matrix")
    return solution


def stacked_solve(matrices: _Array, goals: _Array) -> _Array:
    """(N, K, J) from (N, K, K) and (N, K, J). scipy's LAPACK takes one system at a time."""
    return np.array(list(map(solve, matrices, goals)))


def _in_column_order(matrix: _Array, kind: np.dtype[Any]) -> tuple[_Array, bool]:
    """The matrix or its transpose, whichever BLAS can read with no copy; and whether the latter."""
    is_transposed = matrix.strides[0] > matrix.strides[1]
    return np.asfortranarray(matrix.T if is_transposed else matrix, kind), is_transposed


def one_thread() -> AbstractContextManager[Any]:
    """numpy and scipy may each bring a pool of threads that spin between calls. At our sizes they
    get in each other's way: a fit on two cores takes twice as long with them as without."""
    controller = _controller()
    return nullcontext() if controller is None else controller.limit(limits=1, user_api="blas")


@cache
def _controller() -> Any:
    try:
        from threadpoolctl import ThreadpoolController
    except ImportError:  # a checkout enabled in Blender as it stands has no bundled wheels
        return None
    return ThreadpoolController()
