"""A z-buffer for orthographic views: which triangle each pixel sees, and where on it."""

from dataclasses import dataclass

import numpy as np

from ..arrays import Bools, Floats, Ints, dot

_FRAGMENTS_PER_BATCH = 200_000  # bounds the memory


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
    planes, is_sound = _weight_planes(corners[..., :2] - (low[:, None] + 0.5))
    counts, origins = box.prod(axis=1) * is_sound, low @ [1, width]
    depths = np.ascontiguousarray(corners[..., 2])

    seen = np.full(width * height, -1, np.int64)
    weights = np.zeros((width * height, 3))
    depth = np.full(width * height, np.inf)
    batch_of = np.cumsum(counts) // _FRAGMENTS_PER_BATCH
    for batch in np.split(np.arange(len(counts)), np.flatnonzero(np.diff(batch_of)) + 1):
        owner = np.repeat(batch, counts[batch])
        first = np.repeat(np.cumsum(counts[batch]) - counts[batch], counts[batch])
        row, column = np.divmod(np.arange(len(owner)) - first, box[owner, 0])
        # Weights are linear in the pixel's place within its triangle's box.
        start, across, down = (plane.take(owner, axis=0) for plane in planes)
        fragment = start + column[:, None] * across + row[:, None] * down
        inside = np.flatnonzero(np.minimum(np.minimum(*fragment.T[:2]), fragment[:, 2]) >= -1e-9)
        owner, fragment = owner[inside], fragment.take(inside, axis=0)
        index = origins[owner] + column[inside] + width * row[inside]
        distance = dot(fragment, depths.take(owner, axis=0))
        np.minimum.at(depth, index, distance)
        nearest = distance == depth[index]
        seen[index[nearest]], weights[index[nearest]] = owner[nearest], fragment[nearest]
    shape = (height, width)
    return Raster(seen.reshape(shape), weights.reshape(*shape, 3), depth.reshape(shape))


def covered_pixels(corners: Floats, width: int, rows: range) -> tuple[Ints, Ints, Floats]:
    """Of flat (T, 3, 2) triangles, by scanlines and with no test of depth: each pixel in those rows
    that one covers, which triangle that is, and the (N, 3) barycentric weights there."""
    heights = corners[..., 1] - 0.5
    low = np.ceil(heights.min(axis=1)).clip(rows.start, rows.stop).astype(np.int64)
    high = (np.floor(heights.max(axis=1)) + 1).clip(rows.start, rows.stop).astype(np.int64)
    near = np.flatnonzero(high > low)
    planes, is_sound = _weight_planes(corners[near] - 0.5)
    owners, row = _runs(low[near], (high - low)[near] * is_sound)
    starts, slopes = planes[0, owners] + row[:, None] * planes[2, owners], planes[1, owners]
    with np.errstate(divide="ignore", invalid="ignore"):
        zeros = (-1e-9 - starts) / slopes
    first = np.ceil(np.where(slopes > 0, zeros, 0).max(axis=1).clip(0, width)).astype(np.int64)
    last = np.floor(np.where(slopes < 0, zeros, width).min(axis=1).clip(-1, width - 1))
    lines, steps = _runs(0 * first, (last.astype(np.int64) - first + 1).clip(0))
    starts = (starts + first[:, None] * slopes).astype(np.float32).take(lines, axis=0)
    weights = starts + steps.astype(np.float32)[:, None] * slopes.astype("f4").take(lines, axis=0)
    return (width * row + first)[lines] + steps, near[owners][lines], weights


def _runs(starts: Ints, counts: Ints) -> tuple[Ints, Ints]:
    """Ranges end to end: which one each number belongs to, and the numbers."""
    owners = np.repeat(np.arange(len(counts)), counts)
    return owners, np.arange(len(owners)) + (starts + counts - np.cumsum(counts))[owners]


def _weight_planes(corners: Floats) -> tuple[Floats, Bools]:
    """(3, T, 3) barycentric weights at the origin of 2D triangles, and their slopes in x and y;
    and whether each triangle has an area."""
    (x, y), (u, v) = (np.moveaxis(np.roll(corners, -turn, axis=1), 2, 0) for turn in (1, 2))
    planes = np.array([x * v - y * u, y - v, u - x])
    areas = planes[0].sum(axis=1)
    return planes / np.where(areas == 0.0, 1.0, areas)[:, None], areas != 0.0
