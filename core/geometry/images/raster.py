"""A z-buffer for orthographic views: which triangle each pixel sees, and where on it."""

from dataclasses import dataclass

import numpy as np

from ..arrays import Bools, Floats, Ints

_FRAGMENTS_PER_BATCH = 200_000  # bounds the memory


@dataclass(frozen=True)
class Raster:
    """Per pixel: the triangle seen (-1 for none), its barycentric weights and its depth."""

    triangle: Ints  # (height, width)
    weights: Floats  # (height, width, 3)
    depth: Floats  # (height, width), infinite where nothing is seen


def rasterise(screen: Floats, triangles: Ints, width: int, height: int) -> Raster:
    """Draw triangles whose vertices `screen` (V, 3) are (column, row, depth); least depth wins."""
    # Corners and axes come first in these arrays, since numpy is slow along a short last axis.
    corners = np.ascontiguousarray(screen.T).take(triangles.T, axis=1)
    low = np.maximum(np.ceil(corners[:2].min(axis=1) - 0.5), 0).astype(np.int64)
    high = np.minimum(np.floor(corners[:2].max(axis=1) - 0.5), [[width - 1], [height - 1]])
    box = np.maximum(high.astype(np.int64) - low + 1, 0)
    drawn = np.flatnonzero(box[0] * box[1])
    corners, low, box = (each.take(drawn, axis=-1) for each in (corners, low, box))
    planes, is_sound = _weight_planes(corners[:2] - (low[:, None] + 0.5))
    counts, origins = box[0] * box[1] * is_sound, low[0] + width * low[1]

    seen = np.full(width * height, -1, np.int64)
    weights = np.zeros((width * height, 3))
    depth = np.full(width * height, np.inf)
    batch_of = np.cumsum(counts) // _FRAGMENTS_PER_BATCH
    for batch in np.split(np.arange(len(counts)), np.flatnonzero(np.diff(batch_of)) + 1):
        owner, place = _runs(0 * batch, counts[batch])
        owner = batch[owner]
        row, column = np.divmod(place, box[0].take(owner))
        # Weights are linear in the pixel's place within its triangle's box.
        fragment, across, down = (plane.take(owner, axis=1) for plane in planes)
        fragment += np.multiply(across, column.astype(across.dtype), out=across)
        fragment += np.multiply(down, row.astype(down.dtype), out=down)
        inside = np.flatnonzero(fragment.min(axis=0) >= -1e-9)
        owner, fragment = owner[inside], fragment.take(inside, axis=1)
        index = origins[owner] + column[inside] + width * row[inside]
        distance = (fragment * corners[2].take(owner, axis=1)).sum(axis=0)
        np.minimum.at(depth, index, distance)
        nearest = np.flatnonzero(distance == depth[index])
        index = index[nearest]
        seen[index], weights[index] = drawn[owner[nearest]], fragment.take(nearest, axis=1).T
    shape = (height, width)
    return Raster(seen.reshape(shape), weights.reshape(*shape, 3), depth.reshape(shape))


def covered_pixels(corners: Floats, width: int, rows: range) -> tuple[Ints, Ints, Floats]:
    """Of flat (T, 3, 2) triangles, by scanlines and with no test of depth: each pixel in those rows
    that one covers, which triangle that is, and the (N, 3) barycentric weights there."""
    heights = np.ascontiguousarray(corners[..., 1].T) - 0.5
    low = np.ceil(heights.min(axis=0)).clip(rows.start, rows.stop).astype(np.int64)
    high = (np.floor(heights.max(axis=0)) + 1).clip(rows.start, rows.stop).astype(np.int64)
    near = np.flatnonzero(high > low)
    planes, is_sound = _weight_planes(np.ascontiguousarray(corners[near].T) - 0.5)
    owners, row = _runs(low[near], (high - low)[near] * is_sound)
    starts, slopes, rises = planes.take(owners, axis=2)
    starts = starts + row * rises
    with np.errstate(divide="ignore", invalid="ignore"):
        zeros = (-1e-9 - starts) / slopes
    first = np.ceil(np.where(slopes > 0, zeros, 0).max(axis=0).clip(0, width)).astype(np.int64)
    last = np.floor(np.where(slopes < 0, zeros, width).min(axis=0).clip(-1, width - 1))
    lines, steps = _runs(0 * first, (last.astype(np.int64) - first + 1).clip(0))
    starts, slopes = (
        each.T.astype(np.float32, order="C").take(lines, axis=0)
        for each in (starts + first * slopes, slopes)
    )
    weights = starts + steps.astype(np.float32)[:, None] * slopes
    return (width * row + first)[lines] + steps, near[owners][lines], weights


def _runs(starts: Ints, counts: Ints) -> tuple[Ints, Ints]:
    """Ranges end to end: which one each number belongs to, and the numbers."""
    owners = np.repeat(np.arange(len(counts)), counts)
    return owners, np.arange(len(owners)) + (starts + counts - np.cumsum(counts))[owners]


def _weight_planes(corners: Floats) -> tuple[Floats, Bools]:
    """Return the barycentric weights of flat triangles, and whether each has an area.

    `corners` is (2, 3, T). The result is (3, 3, T): the weights at the origin, and their slopes in
    x and in y.
    """
    (x, y), (u, v) = (np.roll(corners, -turn, axis=1) for turn in (1, 2))
    planes = np.array([x * v - y * u, y - v, u - x])
    areas = planes[0].sum(axis=0)
    return planes / np.where(areas == 0.0, 1.0, areas), areas != 0.0
