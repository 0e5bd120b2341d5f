"""Strokes on the chart of the face. A place on it is (mm around, z), as `places.around` has it."""

import numpy as np
from scipy import ndimage

from ...geometry import Floats, lengths, sample_picture

_CORNER, _EXTENT = np.array([-140.0, -150.0]), np.array([280.0, 250.0])  # from ear to ear, in mm
_FINEST_MM = 0.25  # a pixel, which is about a texel of a face at 2048


def arcs(starts: Floats, degrees: Floats, sizes: Floats) -> Floats:
    """(N, P + 1, 2) curves of (N,) lengths from (N, 2) starts, with (N, P) headings along them."""
    turns = np.radians(degrees)
    steps = np.dstack([np.cos(turns), np.sin(turns)]) * (sizes / turns.shape[1])[:, None, None]
    return starts[:, None] + np.pad(np.cumsum(steps, axis=1), ((0, 0), (1, 0), (0, 0)))


class Drawing:
    """Layers of ink on the chart."""

    def __init__(self, layer_count: int, texel_mm: float) -> None:
        self._pixel_mm = max(texel_mm, _FINEST_MM)
        columns, rows = (_EXTENT / self._pixel_mm).astype(int)
        self._ink = np.zeros((rows, columns, layer_count), np.float32)

    def stroke(self, layer: int, curves: Floats, ink: Floats, width_mm: float) -> None:
        """Draw (N, P, 2) curves, whose (N, P) `ink` is the value along their middles.

        Across a stroke the ink falls as a Gaussian whose deviation is `width_mm`.
        """
        if not len(curves):
            return
        starts, steps = curves[:, :-1].reshape(-1, 2), np.diff(curves, axis=1).reshape(-1, 2)
        sizes = lengths(steps)
        counts = (2.0 * sizes / self._pixel_mm).astype(np.int64) + 1  # dots along each segment
        own = np.repeat(np.arange(len(counts)), counts)
        shares = (np.arange(len(own)) - (np.cumsum(counts) - counts)[own] + 0.5) / counts[own]
        dots = starts[own] + shares[:, None] * steps[own]
        masses = ink[:, :-1].ravel()[own] + shares * np.diff(ink, axis=1).ravel()[own]
        masses *= (sizes / counts)[own] * np.sqrt(2.0 * np.pi) * width_mm
        blur = max(width_mm / self._pixel_mm, 0.6)
        margin, limit = int(3.0 * blur) + 1, np.array(self._ink.shape[1::-1])
        pixels = ((dots - _CORNER) / self._pixel_mm).astype(np.int64)
        pixels = pixels.clip(margin + 1, limit - margin - 2)  # the drawing's border stays blank
        (left, bottom), (right, top) = pixels.min(axis=0) - margin, pixels.max(axis=0) + margin + 1
        width, height = right - left, top - bottom
        cells = (pixels[:, 1] - bottom) * width + pixels[:, 0] - left
        patch = np.bincount(cells, masses / self._pixel_mm**2, width * height)
        patch = patch.reshape(height, width).astype(np.float32)
        self._ink[bottom:top, left:right, layer] += ndimage.gaussian_filter(patch, blur, truncate=3)

    def at(self, around: Floats, z: Floats) -> Floats:
        """The (layers, N) ink at those places."""
        (left, bottom), scale = _CORNER.tolist(), 1.0 / self._pixel_mm
        own = np.flatnonzero((np.abs(around) < -left) & (z > bottom) & (z < bottom + _EXTENT[1]))
        ink = np.zeros((self._ink.shape[2], len(z)), np.float32)
        ink[:, own] = sample_picture(
            self._ink, (around[own] - left) * scale, (z[own] - bottom) * scale
        ).T
        return ink
