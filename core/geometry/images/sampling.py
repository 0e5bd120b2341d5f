"""Reading a picture between its pixels, and at a lower resolution."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..arrays import Floats, Ints


def sample_picture(picture: Floats, columns: Floats, rows: Floats) -> Floats:
    """(..., channels), bilinear, where the first pixel's middle is at 0.5, 0.5."""
    height, width = picture.shape[:2]
    down = np.subtract(rows, 0.5, dtype=np.float32).clip(0, height - 1)
    across = np.subtract(columns, 0.5, dtype=np.float32).clip(0, width - 1)
    top, left = down.astype(np.intp), across.astype(np.intp)
    down, across = down - np.floor(down), across - np.floor(across)
    right, bottom = np.minimum(left + 1, width - 1), np.minimum(top + 1, height - 1)
    pixels = picture.reshape(-1, picture.shape[2]) if picture.flags.c_contiguous else None

    def corner(row: Ints, column: Ints) -> Floats:
        """Channels first, since numpy is slow along a short last axis."""
        seen = picture[row, column] if pixels is None else pixels.take(width * row + column, axis=0)
        return np.moveaxis(seen, -1, 0).astype(np.result_type(seen, np.float32), order="C")

    def between(first: Floats, second: Floats, shares: Floats) -> Floats:
        second -= first
        second *= shares
        second += first
        return second

    upper, lower = (between(corner(row, left), corner(row, right), across) for row in (top, bottom))
    return np.moveaxis(between(upper, lower, down), 0, -1)


class Pyramid:
    """An (H, W, channels) picture in floats or bytes, and its halvings, made as they are needed."""

    def __init__(self, picture: Floats) -> None:
        is_bytes = picture.dtype == np.uint8  # a quarter of the memory
        self.whole: Floats = np.ascontiguousarray(picture, np.uint8 if is_bytes else np.float32)
        self._levels = {0: self.whole}
        self.size = np.array(picture.shape[1::-1])  # width, height

    def sample(self, pixels: Floats, spacing: float = 1.0) -> Floats:
        """(..., channels) at (..., 2) places that lie `spacing` pixels apart, without aliasing."""
        level = int(np.clip(np.log2(1.4 * spacing), 0, np.log2(self.size.min())))
        picture = self._halved(level)
        colours = sample_picture(picture, *np.moveaxis(pixels / 2**level, -1, 0))
        return colours / np.float32(_white(picture))

    def _halved(self, times: int) -> Floats:
        """Two threads may both make a level, which does no harm."""
        if times not in self._levels:
            last = self._halved(times - 1)
            height, width, depth = len(last) // 2, last.shape[1] // 2, last.shape[2]
            kind = np.uint16 if last.dtype == np.uint8 else np.float32
            rows = np.add(last[:-1:2], last[1::2], dtype=kind)[:, : 2 * width]
            half = np.empty((height, width, depth), np.float32)
            for channel in range(depth):  # numpy is slow along a short last axis
                np.add(rows[:, ::2, channel], rows[:, 1::2, channel], out=half[..., channel])
            half *= np.float32(0.25 / _white(last))
            self._levels[times] = half
        return self._levels[times]

    def holds(self, pixels: Floats) -> Floats:
        """1 at places that lie in the picture, and else 0."""
        (width, height), (across, down) = self.size, np.moveaxis(pixels, -1, 0)
        return ((across >= 0) & (across <= width) & (down >= 0) & (down <= height)).astype("f4")


def unit_picture(picture: NDArray[Any]) -> Floats:
    """From 0 to 1, whether it is in floats or in unsigned whole numbers."""
    return picture / np.float32(_white(picture)) if picture.dtype.kind == "u" else picture


def as_srgb(linear: Floats) -> Floats:
    linear = linear.clip(0.0)
    return np.where(linear < 0.0031308, 12.92 * linear, 1.055 * linear ** (1 / 2.4) - 0.055)


def as_linear(srgb: Floats) -> Floats:
    return np.where(srgb < 0.04045, srgb / 12.92, ((srgb.clip(0.0) + 0.055) / 1.055) ** 2.4)


def _white(picture: NDArray[Any]) -> int:
    return int(np.iinfo(picture.dtype).max) if picture.dtype.kind == "u" else 1
