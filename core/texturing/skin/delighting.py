"""Taking the light that a scan was made in out of its colours."""

import numpy as np
from scipy import linalg

from ...geometry import (
    Floats,
    cauchy_weights,
    gaussians,
    lengths,
    smoothstep,
    thinned,
    vertex_areas,
    vertex_normals,
)
from ...model import MorphableModel
from ...runtime import product
from .occlusion import openness
from .places import blob, usual_places
from .tones import BLOOD, nearest_tone, skin_colour
from .zones import zones_of

_FEATURES = (((0, -92, -52), (24, 20, 9)), ((33, -82, 27), (24, 20, 15)))  # lips; eyes and brows
_SCALES = (0.5, 0.3, 0.18, 0.12)  # of log lightness: in each round, a miss that counts half
_RIDGE = 2e-3
_CAST_MM, _CAST_SPACING_MM = 13.0, 10.0  # over which a cast is taken to be even
_ODD_HUE, _CAST_REMOVED = (0.05, 0.14), 0.75  # log ratios: a person's own, and surely the light's
_GREATEST_GAIN = 0.55  # a logarithm: a deeper shadow holds only noise


def delighting_gains(model: MorphableModel, colours: Floats, cover: Floats, tone: Floats) -> Floats:
    """The (V, 3) factors that leave (V, 3) sRGB colours evenly lit under white light.

    The shading is a smooth function of the normal and the occlusion, fitted to the bare skin. The
    cast is whatever broad change of hue is left there, other than a flush.
    """
    zones, places = zones_of(model), usual_places(model)
    weights = zones.skin * cover * vertex_areas(places, model.triangles)
    features = np.max([(2.0 * blob(places, *own)).clip(max=1.0) for own in _FEATURES], axis=0)
    weights *= 1.0 - features
    logs = np.log((colours + 0.03) / (tone + 0.03))
    lightness = logs.mean(axis=1)
    x, y, z = vertex_normals(places, model.triangles)[model.welding.twins].T
    design = np.column_stack([np.ones_like(x), x, y, z, x * x, z * z, y * z, openness(model)])
    shading, inliers = np.zeros(len(places)), weights
    for scale in _SCALES:  # a beard is dark, but no shadow
        inliers = (
            weights * (1.0 - 0.8 * zones.beard) * cauchy_weights(lightness - shading, scale) ** 2
        )
        rows = design * (inliers / (inliers.sum() + 1e-12))[:, None]
        normal = product(rows.T, design) + _RIDGE * np.eye(design.shape[1])
        shading = product(design, linalg.solve(normal, product(rows.T, lightness)))

    hues = logs - lightness[:, None] + np.outer(zones.blood - 0.2, BLOOD - BLOOD.mean())
    inliers = weights * cauchy_weights(lightness - shading, 2.0 * _SCALES[-1]) ** 2
    inliers *= cauchy_weights(lengths(hues), _SCALES[1])
    centres = thinned(places[inliers >= 0.01 * inliers.max()], _CAST_SPACING_MM)
    kernel = gaussians(places, centres, _CAST_MM)
    sums = product(
        kernel.T,
        (inliers[:, None] * np.column_stack([hues, shading, np.ones(len(x))])).astype("f4"),
    )
    sums = product(kernel, sums)
    nearby = sums[:, :4] / (sums[:, 4:] + 0.01 * sums[:, 4].max() + 1e-12)
    # Lips, lids and ears are folded more finely than the fit knows them, so they take that nearby.
    shading += np.maximum(features, zones.ears) * (nearby[:, 3] - shading)
    light = (cover * shading + (1.0 - cover) * nearby[:, 3])[:, None] + nearby[:, :3]
    return np.exp(-light.clip(-_GREATEST_GAIN, _GREATEST_GAIN) - _overall_cast(tone))


def _overall_cast(tone: Floats) -> Floats:
    """The (3,) logarithms by which a tone's hue lies outside those of real skin as light as it."""
    logs = np.log((tone + 0.03) / (skin_colour(nearest_tone(tone)) + 0.03))
    hue = logs - logs[1]
    return hue * smoothstep(lengths(hue), *_ODD_HUE) * _CAST_REMOVED
