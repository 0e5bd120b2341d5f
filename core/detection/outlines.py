"""Separating a head from a plain background, and tracing its outline."""

import numpy as np
from scipy import ndimage

from ..formats import FilePath, Picture, as_picture
from ..geometry import Floats, lengths, unit_picture
from ..runtime import HeadMorphError

_WORKING_PIXELS = 1400  # on the longer side: about 0.3 mm a pixel on a portrait
_LEAST_CONTRAST = 0.06  # in colours of 0 to 1: above a plain wall's JPEG noise
_ADVICE = "Give a mask or an alpha channel, or draw the profile."


def foreground(picture: Floats | Picture | FilePath) -> Floats:
    """Return an (h, w) mask of the head in a photo, from 0 to 1.

    `picture` is an (H, W, channels) array, a Picture or a path, and the mask may be smaller. The
    mask comes from the alpha channel if that hides anything, or else from the background's colour.
    Raises HeadMorphError if the background is not plain, or nothing stands out from it.
    """
    picture = _reduced(_pixels(picture))
    if picture.shape[2] in (2, 4) and (picture[..., -1] < 0.5).mean() > 0.02:
        return picture[..., -1]
    colours = picture[..., : 3 if picture.shape[2] > 2 else 1]
    rows, columns = np.indices(colours.shape[:2]) / np.reshape(colours.shape[:2], (2, 1, 1))
    # The shoulders take up the bottom. A wall is seldom evenly lit, so its colour may slope.
    is_rim = (rows < 0.03) | ((np.abs(columns - 0.5) > 0.47) & (rows < 0.75))
    design = np.stack([np.ones_like(rows), rows, columns], axis=-1)
    residuals = lengths(colours[is_rim] - np.median(colours[is_rim], axis=0))
    for _ in range(3):
        is_wall = residuals <= 3.0 * np.median(residuals) + 0.01
        wall = np.linalg.lstsq(design[is_rim][is_wall], colours[is_rim][is_wall], rcond=None)[0]
        residuals = lengths(colours[is_rim] - design[is_rim] @ wall)
    if np.median(residuals) > 0.08:
        raise HeadMorphError(f"The background is not plain. {_ADVICE}")
    distance = ndimage.gaussian_filter(lengths(colours - design @ wall), 0.7)
    threshold = max(_LEAST_CONTRAST, 4.0 * float(np.median(residuals)))
    labels, count = ndimage.label(distance > threshold)
    if not count or (labels > 0).mean() < 0.02:
        raise HeadMorphError(f"Nothing stands out from the background. {_ADVICE}")
    head = ndimage.binary_fill_holes(labels == np.bincount(labels.ravel())[1:].argmax() + 1)
    # The edge is where a pixel is half head, whatever the contrast is there.
    shares = distance / np.maximum(ndimage.maximum_filter(distance, 5), 2.0 * threshold)
    return np.where(
        ndimage.binary_erosion(head, iterations=3, border_value=1),
        1.0,
        shares * ndimage.binary_dilation(head),
    )


def trace_outline(mask: Floats | Picture | FilePath, size: tuple[int, int] | None = None) -> Floats:
    """Return the (N, 2) points where an (h, w) `mask`, from 0 to 1, crosses one half.

    The mask may also be a Picture or a path. The points are in pixels of a photo of that `size`, a
    width and a height, or else of the mask. Raises HeadMorphError if the mask has no outline.
    """
    mask = _pixels(mask)
    given, mask = mask.shape[1::-1], _reduced(mask)[..., 0]
    levels, points = ndimage.gaussian_filter(mask, 0.6) - 0.5, []
    for step in ((0, 1), (1, 0)):
        first = levels[: len(levels) - step[0], : levels.shape[1] - step[1]]
        second = levels[step[0] :, step[1] :]
        crossed = (first > 0) != (second > 0)
        shares = first[crossed] / (first[crossed] - second[crossed])
        points.append(np.argwhere(crossed) + 0.5 + np.outer(shares, step))
    if sum(map(len, points)) < 30:
        raise HeadMorphError(f"The mask has no outline. {_ADVICE}")
    return np.vstack(points)[:, ::-1] * np.divide(size or given, mask.shape[::-1])


def resampled_line(points: Floats, count: int = 600) -> Floats:
    """Evenly along a drawn line."""
    travelled = np.cumsum([0.0, *lengths(np.diff(points, axis=0))])
    stops = np.linspace(0.0, travelled[-1], count)
    return np.column_stack([np.interp(stops, travelled, axis) for axis in points.T])


def _reduced(picture: Floats) -> Floats:
    factor = -(-max(picture.shape[:2]) // _WORKING_PIXELS)
    for axis in (0, 1) if factor > 1 else ():
        edges = (
            np.linspace(0, picture.shape[axis], picture.shape[axis] // factor + 1)
            .round()
            .astype(np.int64)
        )
        sizes = np.expand_dims(np.diff(edges), (1 - axis, 2))
        picture = np.add.reduceat(picture, edges[:-1], axis, np.float32) / sizes
    return picture.astype(np.float32)


def _pixels(source: Floats | Picture | FilePath) -> Floats:
    """(H, W, channels) from 0 to 1."""
    array = source if isinstance(source, np.ndarray) else as_picture(source).colours
    return unit_picture(np.atleast_3d(array))
