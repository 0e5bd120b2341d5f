"""Aligning photos with one another, since no fit is exact.

The most frontal photo stays. Each of the others is matched to those before it, patch by patch, by
normalised cross-correlation, and the patches' shifts are smoothed into a warp.
"""

from collections.abc import Generator, Sequence
from dataclasses import dataclass

import numpy as np
from scipy import linalg, ndimage
from scipy.spatial.distance import cdist

from ...geometry import Floats, Ints, lengths, point_tree, sight_lines, smoothstep, thinned
from ...model import MorphableModel, derived
from ...runtime import threaded_map
from .chart import chart_of
from .layers import as_logs
from .sources import Source
from .zones import zones_of


@dataclass(frozen=True)
class _Search:
    """Lengths are in mm."""

    spacing: float  # between patches
    radius: float  # of a patch
    reach: int  # of the search, each way
    step: int
    smoothness: float  # the length over which the warp varies


# Only its outline places a profile, so its ear can be 30 mm off. Other errors are a few mm.
_FAR, _NEAR = _Search(40.0, 32.0, 34, 2, 90.0), _Search(18.0, 15.0, 4, 1, 28.0)
_PROFILE = 0.42  # the cosine of 65 degrees from the front
_RIVAL_MM, _LEAD = 7.0, (0.03, 0.15)  # a far match must beat all that are so far from it, by this
_BAND_MM = (1.0, 6.0)  # finer than the first is noise, and coarser than the second is light
_MARGIN_MM = 50  # around the head, which no search passes
_PATCH_POINTS = 200
_CLEAR = 0.35  # the cosine at which both photos must see a point
_MATCHED = (0.35, 0.65)  # correlations: of chance, and of a sure match
_FAR_COST = 0.15  # of correlation, at the search's reach: along an edge the nearest match wins
_FAINT = 0.03  # in log lightness: a patch with less contrast has little to match
_NOISE = 0.15  # of a sure match's shift, as a share of the warp's variance


class _Detail:
    """A photo's band-passed lightness around the head, with a pixel for each mm."""

    def __init__(self, source: Source, pixels: Floats) -> None:
        self._zoom = source.pixels_per_mm
        self._corner = pixels.min(axis=0) - _MARGIN_MM * self._zoom
        width, height = (np.ptp(pixels, axis=0) / self._zoom).astype(np.int64) + 2 * _MARGIN_MM
        grid = self._corner + self._zoom * (np.indices((width, height), np.float32).T + 0.5)
        logs = as_logs(source.colours(grid, 1.0).mean(axis=-1))
        fine, coarse = (ndimage.gaussian_filter(logs, mm, truncate=2.5) for mm in _BAND_MM)
        self._values, self.strides = (fine - coarse).ravel(), np.array([1, width])

    def at(self, pixels: Floats, steps: Ints) -> Floats:
        """Return the (N, S) values at (N, 2) pixels of the photo, moved by (S, 2) mm."""
        cells = ((pixels - self._corner) / self._zoom).astype(np.int64) @ self.strides
        return self._values.take(cells[:, None] + steps @ self.strides, mode="clip")


def alignment_steps(
    model: MorphableModel, sources: Sequence[Source]
) -> Generator[None, None, list[Floats]]:
    """Return for each photo the (V, 2) pixels by which to move the vertices' projections."""
    shifts = [np.zeros((len(model.mean), 2)) for _ in sources]
    if len(sources) == 1:
        return shifts
    chart, cells = chart_of(model), _matchable(model)
    blend = chart.barycentric[cells]
    places = blend @ chart.usual
    reference, best = np.zeros((2, len(cells)))
    forwards = [sight_lines(source.camera, np.zeros((1, 3)))[0, 1] for source in sources]

    def read(source: Source) -> tuple[Floats, Floats, _Detail]:
        points, facing = blend @ source.shape, blend @ source.facing
        pixels = source.camera.project(points)
        clarity = facing * (source.sees(points, facing) * source.is_person(pixels) > 0.5)
        return pixels, clarity, _Detail(source, pixels)

    order = np.argsort(forwards)[::-1]
    readings = threaded_map(read, [sources[index] for index in order])
    for index, (pixels, clarity, detail) in zip(order, readings, strict=True):
        yield
        source, both = sources[index], np.minimum(clarity, best) > _CLEAR
        searches = (_FAR, _NEAR) if forwards[index] < _PROFILE else (_NEAR,)
        for search in searches if both.sum() > _PATCH_POINTS else ():
            yield
            moved = (pixels + blend @ shifts[index])[both]
            matches = _matches(search, detail, places[both], moved, reference[both])
            shifts[index] += source.pixels_per_mm * _warp(search, chart.usual, *matches)
        own = detail.at(pixels + blend @ shifts[index], np.zeros((1, 2), np.int64))[:, 0]
        reference, best = np.where(clarity > best, own, reference), np.maximum(clarity, best)
    return shifts


@derived
def _matchable(model: MorphableModel) -> Ints:
    """Return the ears' cells and half of the face's. Hair and collars lie off the surface."""
    zones = zones_of(model)
    is_free = (zones.scalp < 0.5) & (zones.neck < 0.5) & (zones.behind_ears < 0.5)
    is_taken = (np.indices(is_free.shape).sum(axis=0) % 2 == 0) | (zones.ears > 0.5)
    is_free &= chart_of(model).is_skin & is_taken
    return np.flatnonzero(is_free)


def _matches(
    search: _Search, detail: _Detail, places: Floats, pixels: Floats, reference: Floats
) -> tuple[Floats, Floats, Floats]:
    """Return the patches' (P, 3) middles, (P, 2) shifts in mm, and (P,) confidence."""
    middles = thinned(places, search.spacing)
    span = np.arange(-search.reach, search.reach + 1, search.step)
    steps = np.stack(np.meshgrid(span, span), axis=-1).reshape(-1, 2)
    costs = _FAR_COST * (lengths(steps) / search.reach) ** 2
    shifts, confidence = np.zeros((len(middles), 2)), np.zeros(len(middles))
    for patch, near in enumerate(point_tree(places).query_ball_point(middles, search.radius)):
        own = np.sort(near)[:: len(near) // _PATCH_POINTS + 1]
        if len(own) < _PATCH_POINTS / 3:
            continue
        template = (reference[own] - reference[own].mean()).astype(np.float32)
        seen = detail.at(pixels[own], steps)
        variances = np.einsum("ns,ns->s", seen, seen) / len(own) - seen.mean(axis=0) ** 2
        spreads = np.sqrt((variances + _FAINT**2) * (template.var() + _FAINT**2))
        scores = template @ seen / len(own) / spreads - costs
        shifts[patch], score = steps[scores.argmax()], scores.max()
        lead = score - scores[lengths(steps - shifts[patch]) > _RIVAL_MM].max(initial=0.0)
        confidence[patch] = smoothstep(score, *_MATCHED) * smoothstep(lead, *_LEAD)
    return middles, shifts, confidence


def _warp(
    search: _Search, vertices: Floats, middles: Floats, shifts: Floats, confidence: Floats
) -> Floats:
    """Return the (V, 2) mean of a Gaussian process. Patches that disagree with it count less."""
    middles, shifts, confidence = (
        part[confidence > 0.01] for part in (middles, shifts, confidence)
    )
    if not len(middles):
        return np.zeros((len(vertices), 2))

    def kernel(points: Floats) -> Floats:
        return np.exp(-0.5 * cdist(points, middles, "sqeuclidean") / search.smoothness**2)

    covariance, weights = kernel(middles), confidence
    for _ in range(4):
        factors = linalg.solve(covariance + np.diag(_NOISE / weights), shifts, assume_a="pos")
        misses = lengths(covariance @ factors - shifts) / (search.reach / 3)
        weights = confidence / (1.0 + misses**2)
    return kernel(vertices) @ factors
