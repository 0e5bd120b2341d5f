"""Smooth swellings of 1 mm all over the face, which augment a model's own basis.

With them, a full cheek that the model lacks need not be met by sliding the mouth sideways. They are
functions of space, so both lips, and what lies behind them, move together.
"""

import numpy as np
from scipy.spatial.distance import cdist

from ...dffd import control_mesh
from ...geometry import Floats, gaussians, lengths, smoothstep, unit
from ...model import MorphableModel, Region, derived, region_everywhere
from ...runtime import product
from ..anatomy import anatomy_of
from ..precomputed import precomputed

_COUNT = 130  # Gaussians, about 15 mm apart: finer than the model, and coarser than a crease
_RADIUS_MM = 100.0  # from the face's middle: they stop short of the ears
_OUTER_DENSITY, _DENSE_MM = 0.6, (80.0, 45.0)  # they lie closest on the features, within the last
_WIDTH = 0.65  # in spacings: neighbours overlap enough to add up to a smooth swelling
_EYEBALL_FRONT = 0.3  # the share of a ball whose mean it moves by, so that it stays round
_LEAST_HEIGHT_MM = 0.004  # a true zero further off saves the solver most of them


@derived
def rbf_basis(model: MorphableModel) -> Region:
    swellings = _swellings(model)
    heights = gaussians(model.mean, swellings[:, :3], swellings[:, 3])
    for ball in model.eyeballs:
        depths = model.mean[ball, 1]
        heights[ball] = heights[ball[depths <= np.quantile(depths, _EYEBALL_FRONT)]].mean(axis=0)
    heights -= _LEAST_HEIGHT_MM
    heights.clip(0.0, out=heights)
    return region_everywhere("rbf", heights[:, None] * swellings[:, 4:].T.astype(np.float32, "C"))


@precomputed
def _swellings(model: MorphableModel) -> Floats:
    """The centre, the width and the direction of each radial basis function, as (C, 7)."""
    anatomy = anatomy_of(model)
    from_face = lengths(model.mean - anatomy.face_centre)
    density = _OUTER_DENSITY + (1.0 - _OUTER_DENSITY) * smoothstep(from_face, *_DENSE_MM)
    density *= anatomy.skin & ((from_face < _RADIUS_MM) | (not anatomy.has_face))
    controls = control_mesh(model.mesh(), _COUNT, symmetric=anatomy.has_face, density=density)
    centres = controls.vertices
    widths = _WIDTH * np.sort(cdist(centres, centres))[:, 1:4].mean(axis=1)
    areas = gaussians(model.mean, centres, widths) * anatomy.areas[:, None]
    return np.column_stack([centres, widths, unit(product(areas.T, anatomy.normals(model.mean)))])
