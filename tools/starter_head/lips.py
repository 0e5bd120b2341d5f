"""Lips that stay shut under a Subdivision modifier, and open in a round."""

from dataclasses import replace

import numpy as np

from headmorph.core import MorphableModel
from headmorph.core.geometry import (
    Floats,
    edge_distances,
    lengths,
    neighbour_mean,
    on_border,
    smoothstep,
)

# Subdivision draws each lip back from where they touch. So the loop behind that line, which shut
# lips hide, reaches this far past the other lip.
SEAL_MM = 0.5
CORNER_MM = 1.5  # from a corner of the mouth, where the loop stays as it is
# MakeHuman's open jaw draws the lower lip to a point. Within this reach of its middle, the motion
# is smoothed so many times.
POINT_MM, ROUNDING_PASSES = 20.0, 5
# Its funnel draws both lips to a point. Ours lifts the upper one and drops the lower one by so many
# mm, in arcs from corner to corner, and draws them in by this share of their width.
FUNNEL_MM, FUNNEL_NARROWING = (4.6, -5.4), 0.2
LIP_MM = (24.0, 6.0)  # from a lip's rim: where it no longer follows that, and wholly does


def with_sealed_lips(model: MorphableModel) -> MorphableModel:
    mean, cavity = model.mean.copy(), model.parts["mouth_cavity"]
    around = neighbour_mean(model.polygons.corners.reshape(-1, 4), len(mean))
    is_rim = on_border(model.skin_triangles, len(mean))
    loop = cavity[(around @ is_rim)[cavity] > 0.0]
    rims = np.flatnonzero(is_rim & (around @ np.isin(np.arange(len(mean)), loop) > 0.0))
    falls, corner = model.expressions["jawOpen"][:, 2], mean[rims, 0].max()
    # The jaw takes the lower lip further than the corners, and the upper one less far.
    at_corners = falls[rims[mean[rims, 0].argmax()]]
    for side in (1.0, -1.0):
        own = loop[side * (falls[loop] - at_corners) > 0.0]
        other = rims[side * (falls[rims] - at_corners) <= 0.0]
        x, _, z = mean[other[np.argsort(mean[other, 0])]].T
        short = side * (mean[own, 2] - np.interp(mean[own, 0], x, z)) + SEAL_MM
        fading = smoothstep(corner - np.abs(mean[own, 0]), CORNER_MM, 3.0 * CORNER_MM)
        mean[own, 2] -= side * fading * short.clip(0.0)
    return replace(model, mean=mean)


def with_rounded_jaw(model: MorphableModel) -> MorphableModel:
    mean, expressions = model.mean, dict(model.expressions)
    opening = rounded = model.expressions["jawOpen"]
    is_lower = (opening[:, 2] < opening[:, 2].min() / 3) & ~model.loose
    from_middle = lengths(mean - model.locate_landmarks(mean)["li"])
    shares = (is_lower * smoothstep(from_middle, POINT_MM, 0.0))[:, None]
    around = neighbour_mean(model.polygons.corners.reshape(-1, 4), len(mean))
    for _ in range(ROUNDING_PASSES):
        rounded = rounded + shares * (around @ rounded - rounded)
    expressions["jawOpen"] = rounded
    expressions["mouthClose"] = expressions["mouthClose"] + opening - rounded
    return replace(model, expressions=expressions)


def rounded_funnel(model: MorphableModel, funnel: Floats) -> Floats:
    """The offsets of `mouthFunnel`, changed so that the lips part in an oval."""
    mean, falls = model.mean, model.expressions["jawOpen"][:, 2]
    is_near = lengths(mean - model.locate_landmarks(mean)["sto"]) < 35.0
    rims = np.flatnonzero(on_border(model.skin_triangles, len(mean)) & is_near)
    corner = rims[mean[rims, 0].argmax()]
    changes, depths = [], []
    for peak in FUNNEL_MM:
        rim = rims[peak * (falls[rims] - falls[corner]) >= -0.1]
        rim = rim[np.argsort(mean[rim, 0])]
        x = mean[rim, 0]
        arc = peak * (1.0 - (x / mean[corner, 0]) ** 2).clip(0.0) ** 1.2
        wanted = np.column_stack([-FUNNEL_NARROWING * x, funnel[rim, 1], arc]) - funnel[rim]
        changes.append(np.column_stack([np.interp(mean[:, 0], x, axis) for axis in wanted.T]))
        depths.append(edge_distances(mean, model.polygons.triangles, rim).clip(max=100.0))
    upper = smoothstep(depths[1] - depths[0], -4.0, 4.0)[:, None]
    shares = smoothstep(np.minimum(*depths), *LIP_MM)[:, None]
    return funnel + shares * (upper * changes[0] + (1.0 - upper) * changes[1])
