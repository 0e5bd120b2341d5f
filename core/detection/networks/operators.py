"""TFLite's operators, as far as the face networks use them. Tensors are (N, H, W, C)."""

from collections.abc import Callable
from functools import reduce
from typing import Any

import numpy as np
from scipy import special

from ...geometry import Floats
from ...runtime import product
from .flatbuffer import Table

_RELU, _RELU6, _VALID_PADDING = 1, 3, 1


def _activated(values: Floats, options: Table, field: int) -> Floats:
    kind = options.number(field, "b")
    if kind in (_RELU, _RELU6):
        np.clip(values, 0.0, 6.0 if kind == _RELU6 else None, out=values)
    return values


def _windows(values: Floats, size: tuple[int, ...], options: Table, fill: float = 0.0) -> Floats:
    """(N, H, W, height, width, C), a view of what each output sees."""
    strides = options.number(2), options.number(1)
    if options.number(0, "b") != _VALID_PADDING:
        spare = [
            max((length - 1) // stride * stride + extent - length, 0)
            for length, extent, stride in zip(values.shape[1:3], size, strides, strict=True)
        ]
        values = _padded(values, [(0, 0), *((n // 2, n - n // 2) for n in spare), (0, 0)], fill)
    values = np.ascontiguousarray(values)
    (count, height, width, channels), (each, down, across, last) = values.shape, values.strides
    outputs = (height - size[0]) // strides[0] + 1, (width - size[1]) // strides[1] + 1
    steps = each, strides[0] * down, strides[1] * across, down, across, last
    # `sliding_window_view` takes longer than a small layer does.
    return np.ndarray((count, *outputs, *size, channels), values.dtype, values.data, 0, steps)


def _padded(values: Floats, margins: Any, fill: float = 0.0) -> Floats:
    """`numpy.pad`, which takes longer than a small layer does."""
    sizes = [(int(a), int(a) + n, int(b)) for n, (a, b) in zip(values.shape, margins, strict=True)]
    if not any(start or rest for start, _, rest in sizes):
        return values
    result = np.full([end + rest for _, end, rest in sizes], fill, np.float32)
    result[tuple(slice(start, end) for start, end, _ in sizes)] = values
    return result


def _convolution(options: Table, values: Floats, kernels: Floats, bias: Floats) -> Floats:
    is_pointwise = kernels.shape[1:3] == (1, 1) and options.number(1) == 1
    windows = values if is_pointwise else _windows(values, kernels.shape[1:3], options)
    sums = product(windows.reshape(*windows.shape[:3], -1), kernels.reshape(len(kernels), -1).T)
    sums += bias
    return _activated(sums, options, 3)


def _depthwise(options: Table, values: Floats, kernels: Floats, bias: Floats) -> Floats:
    windows = _windows(values, kernels.shape[1:3], options)
    if options.number(1) == 1:
        # Whole rows lie together in memory, and make far longer inner loops than channels do.
        count, height, width, down, across, channels = windows.shape
        rows = windows.transpose(0, 1, 3, 4, 2, 5).reshape(count, height, down, across, -1)
        sums = np.einsum("nhijr,ijr->nhr", rows, np.tile(kernels[0], width))
        sums = sums.reshape(count, height, width, channels)
    else:
        sums = np.einsum("nhwijc,ijc->nhwc", windows, kernels[0])
    sums += bias
    return _activated(sums, options, 4)


def _max_pool(options: Table, values: Floats) -> Floats:
    windows = _windows(values, (options.number(4), options.number(3)), options, -np.inf)
    return reduce(np.maximum, (windows[:, :, :, i, j] for i, j in np.ndindex(windows.shape[3:5])))


def _average_pool(options: Table, values: Floats) -> Floats:
    return _windows(values, (options.number(4), options.number(3)), options).mean((3, 4))


def _prelu(_: Table, values: Floats, slopes: Floats) -> Floats:
    below = np.minimum(values, 0.0)
    below *= slopes - 1.0
    below += values
    return below


def _resized(options: Table, values: Floats, size: Any) -> Floats:
    half = 0.5 * options.number(3, "b")
    for axis, count in enumerate(size, 1):
        last = values.shape[axis] - 1
        places = ((np.arange(count) + half) * (last + 1) / count - half).clip(0, last)
        lower = places.astype(np.int64)
        shares = (places - lower).astype(np.float32).reshape(-1, *[1] * (3 - axis))
        first = values.take(lower, axis)
        values = first + shares * (values.take(np.minimum(lower + 1, last), axis) - first)
    return values


def depth_to_space(values: Floats, block: int) -> Floats:
    count, height, width, _ = values.shape
    blocks = values.reshape(count, height, width, block, block, -1).swapaxes(2, 3)
    return blocks.reshape(count, block * height, block * width, -1)


def _sliced(_: Table, values: Floats, *ranges: Any) -> Floats:
    return values[(slice(None), *list(map(slice, *ranges))[1:])]


# By their numbers in TFLite's schema. Each takes its options, and then its tensors.
BUILT_IN: dict[int, Callable[..., Floats]] = {
    0: lambda options, first, second: _activated(first + second, options, 0),
    1: _average_pool,
    2: lambda options, *parts: np.concatenate(parts, options.number(0)),
    3: _convolution,
    4: _depthwise,
    5: lambda options, values: depth_to_space(values, options.number(0)),
    6: lambda _, halves: halves.astype(np.float32),
    14: lambda _, values: special.expit(values),
    17: _max_pool,
    18: lambda _, first, second: first * second,
    19: lambda _, values: np.maximum(values, 0.0),
    22: lambda _, values, *shape: values,  # reshape: every result is given its declared shape
    23: _resized,
    34: lambda _, values, margins: _padded(values, margins),
    45: _sliced,
    54: _prelu,
    117: lambda _, values: values * (values / 6.0 + 0.5).clip(0.0, 1.0),
    124: lambda _, values: values,  # densify: sparse weights are filled in as they are read
}
