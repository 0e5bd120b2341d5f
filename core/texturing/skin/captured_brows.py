"""Reading the brows' shape and colour in captured skin."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy import ndimage

from ...geometry import Floats, Ints, smoothstep
from ...model import MorphableModel
from .brows import AROUND_MM, USUAL_BROWS, BrowLines
from .chart import forehead_at
from .tones import Colour

_ABOVE_MM = np.arange(-9.0, 19.0, 0.75)  # the heights that are read, from the usual brow's
_BESIDE_MM = np.linspace(-3.0, 3.0, 7)  # and the places around, from each of AROUND_MM
_STRAY_MM = 7.0  # a brow so far from the usual height needs e times the contrast
_CONTRAST = (0.03, 0.4)  # log ratios of skin to brow: where it has no hair, and where it is dense
_LEAST_COVER = 0.5  # of the brows' skin: with less, they were not captured
_DARKEST = 0.08  # the share of the brow's pixels that show its hair rather than skin through it


@dataclass(frozen=True, eq=False)
class CapturedBrows:
    lines: BrowLines
    colour: Colour


def read_brows(
    model: MorphableModel, cover: Floats, colours_at: Callable[[Ints, Floats], Floats]
) -> CapturedBrows | None:
    """Find each brow as the dark band above its eye, or return None if they were not captured."""
    signs, usual = np.array([1.0, -1.0]), USUAL_BROWS.heights
    around = signs[:, None, None, None] * (AROUND_MM[:, None, None] + _BESIDE_MM[:, None])
    places = np.stack(np.broadcast_arrays(around, usual[..., None, None] + _ABOVE_MM), axis=-1)
    hits = forehead_at(model, places.reshape(-1, 2))
    shares = cover[model.polygons.triangles[hits.triangles]].reshape(*places.shape[:-1], 3)
    if shares[..., np.abs(_ABOVE_MM) < 4.0, :].mean() < _LEAST_COVER:
        return None
    colours = colours_at(hits.triangles, hits.weights).reshape(*places.shape[:-1], 3)
    logs = np.log(colours.mean(axis=(2, 4)) + 0.03)  # (2, K, heights)
    logs = ndimage.gaussian_filter1d(logs, 1.2, axis=2, mode="nearest")
    # A brow is darker than the skin both above and below it, as the socket's shadow is not.
    below = np.maximum.accumulate(logs, axis=2)
    above = np.maximum.accumulate(logs[..., ::-1], axis=2)[..., ::-1]
    darkness = 0.6 * np.minimum(above, below) + 0.4 * above - logs
    scores = darkness * np.exp(-((_ABOVE_MM / _STRAY_MM) ** 2))
    scores = ndimage.gaussian_filter1d(scores, 0.7, axis=1, mode="nearest")
    peaks = scores.argmax(axis=2)[..., None]
    contrasts = np.take_along_axis(darkness, peaks, axis=2)
    band = smoothstep(darkness / (contrasts + 1e-6), 0.35, 0.65)
    band *= np.abs(_ABOVE_MM - _ABOVE_MM[peaks]) < 1.7 * USUAL_BROWS.half_heights[..., None] + 1.0
    masses, densities = band.sum(axis=2) + 1e-6, smoothstep(contrasts[..., 0], *_CONTRAST)
    weights = densities * USUAL_BROWS.densities + 0.02

    def evened(values: Floats) -> Floats:
        """A parabola along each brow, so that a stray hair or a shadow bends neither."""
        fits = [np.polyfit(AROUND_MM, v, 2, w=w) for v, w in zip(values, weights, strict=True)]
        return np.array([np.polyval(fit, AROUND_MM) for fit in fits])

    shifts = evened((band * _ABOVE_MM).sum(axis=2) / masses).clip(-7.0, 10.0)
    growth = evened(masses * np.diff(_ABOVE_MM)[0] / 2 / USUAL_BROWS.half_heights).clip(0.5, 1.5)
    lines = BrowLines(
        usual + shifts,
        growth * USUAL_BROWS.half_heights,
        (0.15 + 0.85 * densities) * USUAL_BROWS.densities,
    )
    within = np.broadcast_to((band * weights[..., None])[:, :, None], colours.shape[:-1])
    hairs = colours[within >= 0.5 * within.max()]
    hairs = hairs[hairs.sum(axis=1) <= np.quantile(hairs.sum(axis=1), _DARKEST)]
    red, green, blue = (0.85 * hairs.mean(axis=0)).tolist()
    return CapturedBrows(lines, (red, green, blue))
