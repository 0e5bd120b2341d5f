"""A z-buffer for orthographic views: which triangle each pixel sees, and where on it."""

from dataclasses import dataclass

import numpy as np

from .arrays import Floats, Ints

_FRAGMENTS_PER_BATCH = 2_000_000


@dataclass(frozen=True)
class Raster:
    """Per pixel: the triangle seen (-1 for none), its barycentric weights and its depth."""

    triangle: Ints  # (height, width)
    weights: Floats  # (height, width, 3)
    depth: Floats  # (height, width), infinite where nothing is seen


def rasterise(screen: Floats, triangles: Ints, width: int, height: int) -> Raster:
    """Draw triangles whose vertices `screen` (V, 3) are (column, row, depth); least depth wins."""
    corners = screen[triangles]
    low = np.maximum(np.ceil(corners[..., :2].min(axis=1) - 0.5), 0).astype(np.int64)
    high = np.minimum(np.floor(corners[..., :2].max(axis=1) - 0.5), [width - 1, height - 1])
    box = np.maximum(high.astype(np.int64) - low + 1, 0)
    counts = box.prod(axis=1)

    seen = np.full(width * height, -1, np.int64)
    weights = np.zeros((width * height, 3))
    depth = np.full(width * height, np.inf)
    batch_of = np.cumsum(counts) // _FRAGMENTS_PER_BATCH
    for batch in np.split(np.arange(len(counts)), np.flatnonzero(np.diff(batch_of)) + 1):
        owner = np.repeat(batch, counts[batch])
        first = np.repeat(np.cumsum(counts[batch]) - counts[batch], counts[batch])
        row, column = np.divmod(np.arange(len(owner)) - first, box[owner, 0])
        pixel = low[owner] + np.column_stack([column, row])
        fragment = _barycentric(corners[owner, :, :2], pixel + 0.5)
        inside = (fragment >= -1e-9).all(axis=1)
        owner, fragment, index = owner[inside], fragment[inside], pixel[inside] @ [1, width]
        distance = np.einsum("nk,nk->n", fragment, corners[owner, :, 2])
        np.minimum.at(depth, index, distance)
        nearest = distance == depth[index]
        seen[index[nearest]], weights[index[nearest]] = owner[nearest], fragment[nearest]
    shape = (height, width)
    return Raster(seen.reshape(shape), weights.reshape(*shape, 3), depth.reshape(shape))


def _barycentric(corners: Floats, points: Floats) -> Floats:
    """Weights (N, 3) of 2D points in 2D triangles; NaN for a triangle seen edge-on."""
    spokes = corners - points[:, None]
    after, last = np.roll(spokes, -1, axis=1), np.roll(spokes, -2, axis=1)
    areas = after[..., 0] * last[..., 1] - after[..., 1] * last[..., 0]
    with np.errstate(divide="ignore", invalid="ignore"):
        return areas / areas.sum(axis=1, keepdims=True)
