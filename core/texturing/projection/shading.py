"""The shading in a photo, found on the fitted shape.

The light is a sum of distant lamps that cast shadows, and of ambient light. Their strengths are
fitted to the bare skin by non-negative least squares, so the fit is always a possible light.
"""

from collections.abc import Generator, Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np
import scipy  # loads `optimize`, which is slow to import, when it is first used
from scipy.spatial.transform import Rotation

from ...fitting import anatomy_of
from ...geometry import (
    Floats,
    cauchy_weights,
    lengths,
    neighbour_mean,
    rasterise,
    smoothstep,
    vertex_normals,
)
from ...model import MorphableModel, derived, neckline_of
from ...runtime import map_steps, threaded_map
from .chart import chart_of, local_mean
from .layers import Layer
from .zones import zones_of

_LAMPS = 30  # evenly around the head, about 37 degrees apart
_SHADOW_PIXELS, _SHADOW_MM = 96, (7.0, 1.0)  # about 3 mm a pixel; depths in shadow, and in light
_SAMPLES = 4000  # cells of skin that a light is fitted to
_GOLDEN = (5**0.5 - 1) / 2
_SCALES = (0.7, 0.4, 0.25, 0.2)  # of log lightness: in each round, a miss that counts half
_HUE_SCALE = 0.2  # the same for the log ratios of the channels
_RIDGE = 0.02  # spreads the light over the lamps that the skin cannot tell apart
_AWAY_FROM_FACE = 0.25  # how much the jaw and neck count, where beards and collars are
# Skin shows its own colour at the first of these quantiles of the face's shading. Under a light
# from one side that lies in shadow, so it is taken at most this far below the second.
_LIT, _EVEN = (0.55, 0.9), 0.3
_RANGE = (0.15, 2.0)  # of the shading: a deeper shadow holds only noise
_SOFT_MM = 2.5  # the shape is known no more finely
_ON_EARS = 0.5  # the share of an ear's shading that is left, since its shape is the model's guess
_LEAST_CELLS = 60


@dataclass(frozen=True, eq=False)
class Shading:
    tone: Floats  # (3,) the logarithms of well lit skin, as the photo has it
    logs: Floats  # three maps, of what the light adds to that
    evidence: float  # how many cells of the bare face tell the tone


def shading_steps(
    model: MorphableModel, layers: Sequence[Layer]
) -> Generator[None, None, list[Shading]]:
    yield
    return (yield from map_steps(partial(_shading, model, *lamps_of(model)), layers))


def _shading(
    model: MorphableModel, directions: Floats, unshadowed: Floats, layer: Layer
) -> Shading:
    chart, zones, source = chart_of(model), zones_of(model), layer.source
    clear = layer.shown * layer.facing * chart.is_skin
    weights = (clear * np.maximum(zones.plain, _AWAY_FROM_FACE * zones.bare)).ravel()
    cells = np.flatnonzero(weights > 0.03)
    if len(cells) < _LEAST_CELLS:
        tone = (layer.logs * clear).sum(axis=(1, 2)) / (clear.sum() + 1e-9)
        return Shading(tone, np.zeros_like(layer.logs), 0.0)
    # The golden ratio picks much the same cells, and so the same tone, if the fit moves a little.
    cells = cells[(cells * _GOLDEN) % 1.0 < _SAMPLES / len(cells)]
    logs, weights = layer.logs.reshape(3, -1)[:, cells].T, weights[cells]
    transfer = unshadowed * (source.normals @ directions.T).clip(0.0)
    transfer = np.column_stack([transfer, 0.1 + 2.0 * transfer.mean(axis=1)])
    design, sides = (chart.barycentric[cells] @ part for part in (transfer, source.normals[:, 0]))

    # Cheeks are seldom covered, so they give the first guess.
    cheeks = weights * (zones.cheeks.ravel()[cells] + 0.02)
    tone = np.array([weighted_quantile(channel, cheeks, 0.5) for channel in logs.T])
    lightness = (logs - tone).mean(axis=1)
    hues = logs - tone - lightness[:, None]
    fitted, tint = np.zeros(len(cells)), np.zeros(3)
    for scale in _SCALES:
        inliers = weights * cauchy_weights(lightness - fitted, scale) ** 2
        inliers *= cauchy_weights(lengths(hues - np.outer(sides, tint)), _HUE_SCALE) ** 2
        inliers /= inliers.sum()
        rows = np.sqrt(inliers) * np.exp(-(lightness + fitted) / 2)
        system = np.vstack([rows[:, None] * design, _RIDGE * np.eye(design.shape[1])])
        goals = np.append(rows * np.exp(lightness), np.zeros(design.shape[1]))
        strengths = scipy.optimize.nnls(system, goals, maxiter=100 * _LAMPS)[0]
        fitted = np.log((design @ strengths).clip(1e-3))
        # A window on one side and a lamp on the other differ in colour.
        centred = inliers * (sides - inliers @ sides)
        tint = centred @ hues / (centred @ sides + 0.05)

    on_face = inliers * (zones.plain.ravel()[cells] + 0.02)
    middle, high = (weighted_quantile(fitted, on_face, share) for share in _LIT)
    level = max(middle, high - _EVEN)
    hue = on_face @ (hues - np.outer(sides, tint)) / on_face.sum()
    shades, sides = chart.of(np.column_stack([transfer @ strengths, source.normals[:, 0]]))
    shades = np.log((shades * np.float32(np.exp(-level))).clip(*_RANGE))
    shades = local_mean(shades, chart.is_head, _SOFT_MM) * (1.0 - _ON_EARS * zones.ears)
    maps = shades + tint.astype(np.float32)[:, None, None] * sides
    return Shading(
        (tone + level + hue).astype(np.float32), maps, float((clear * zones.plain).sum())
    )


def weighted_quantile(values: Floats, weights: Floats, share: float) -> float:
    order = np.argsort(values)
    sums = np.cumsum(weights[order])
    return float(values[order[np.searchsorted(sums, share * sums[-1])]])


@derived
def lamps_of(model: MorphableModel) -> tuple[Floats, Floats]:
    """Return their (L, 3) directions, and the (V, L) share of each that reaches the mean head."""
    heights, angles = (2 * np.arange(_LAMPS // 2) + 1) / (_LAMPS // 2) - 1, np.arange(_LAMPS // 2)
    angles = np.pi * ((angles * _GOLDEN + 0.3) % 1.0)
    left = np.column_stack([np.sin(angles), np.cos(angles), heights])
    left[:, :2] *= np.sqrt(1.0 - heights**2)[:, None]
    directions = np.vstack([left, left * [-1.0, 1.0, 1.0]])
    neckline = neckline_of(model)
    head, triangles = neckline.head if neckline else model, model.polygons.triangles
    lifted = model.mean + 2.0 * vertex_normals(model.mean, triangles)

    def reached(direction: Floats) -> Floats:
        turn = Rotation.align_vectors([[0.0, 0.0, -1.0]], [direction])[0].as_matrix()
        screen, points = head.mean @ turn.T, lifted @ turn.T
        corner = screen.min(axis=0)
        zoom = np.append([(_SHADOW_PIXELS - 1) / np.ptp(screen[:, :2], axis=0).max()] * 2, 1.0)
        screen, points = (screen - corner) * zoom, (points - corner) * zoom
        depths = rasterise(screen, anatomy_of(head).triangles, *[_SHADOW_PIXELS] * 2).depth
        column, row = points[:, :2].astype(np.int64).clip(0, _SHADOW_PIXELS - 1).T
        return smoothstep((points[:, 2] - depths[row, column]).clip(-9.0), *_SHADOW_MM)

    shares = np.column_stack(list(threaded_map(reached, directions)))
    around = neighbour_mean(triangles, len(lifted))
    return directions, around @ (around @ shares)
