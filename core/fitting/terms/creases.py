"""Lining up the creases of lids, lips and nostrils, by optical flow on pictures of curvature.

Closest points cannot tell where along the lips their line ends. How sharply the surface bends can.
"""

from functools import lru_cache

import numpy as np
from scipy import ndimage

from ...geometry import (
    Floats,
    Ints,
    area_vectors,
    interpolation_matrix,
    point_tree,
    rasterise,
    unit,
)
from ...model import MorphableModel
from ..anatomy import anatomy_of, zone
from ..target import Target
from .surface import Pulls

_PIXEL_MM, _PIXELS = 0.8, 170
_BLUR_MM = 1.2
_FAINTEST_BEND = 0.05
# The landmarks whose mean is a zone's middle, its half width and height in mm, and its weight.
_ZONES = (
    (("en_l", "ex_l"), (18.0, 9.0), 12.0),
    (("ch_l", "ch_r", "ls", "li"), (31.0, 7.0), 130.0),
    (("ch_l", "ch_r", "ls", "li"), (31.0, 14.0), 50.0),
    (("prn", "sn"), (23.0, 9.0), 25.0),
)


class CreaseFlow:
    """Use `crease_flow_of`. The pictures are seen from the front."""

    def __init__(self, model: MorphableModel) -> None:
        self._anatomy = anatomy = anatomy_of(model)
        self._corner = anatomy.face_centre[::2] - _PIXELS * _PIXEL_MM / 2
        self._weights = np.sum(
            [w * zone(model, names, radii) for names, radii, w in _ZONES], axis=0
        )
        screen = np.column_stack([self._in_pixels(model.mean), model.mean[:, 1]])
        raster = rasterise(screen, anatomy.triangles, _PIXELS, _PIXELS)
        corners = anatomy.triangles[raster.triangle[raster.triangle >= 0]]
        self._samples = interpolation_matrix(
            corners, raster.weights[raster.triangle >= 0], len(screen)
        )
        self._active = np.flatnonzero(self._samples @ self._weights)
        self._spreading = self._samples[self._active].T
        self._areas = _PIXEL_MM**2 / np.maximum(-unit(area_vectors(model.mean, corners))[:, 1], 0.2)

    def in_view(self, shape: Floats, target: Target) -> Ints:
        """Those of the target's points that are near the front of the face. A cleaned-up scan may
        have a modelled mouth or eyeballs behind its skin."""
        tree = point_tree(self._samples[::6] @ shape)
        return np.flatnonzero(np.isfinite(tree.query(target.points, distance_upper_bound=5.0)[0]))

    def pulls(self, shape: Floats, target: Target) -> Pulls:
        """Lucas and Kanade's equations, as springs. The target is in the shape's frame."""
        points, normals = self._samples @ shape, unit(self._samples @ self._anatomy.normals(shape))
        ours, our_cover = self._bends(points, normals, self._areas)
        theirs, their_cover = self._bends(target.points, target.normals, target.areas)
        points, normals = points[self._active], normals[self._active]
        trust = ndimage.gaussian_filter(1.0 * (np.minimum(our_cover, their_cover) > 0.25), 3.0) ** 4
        column, row = np.rint(self._in_pixels(points)).astype(np.int64).clip(0, _PIXELS - 1).T
        slopes = np.stack(np.gradient((ours + theirs) / 2, _PIXEL_MM, axis=(1, 2)), axis=-1)
        slopes = np.insert(slopes[:, column, row], 1, 0.0, axis=2).swapaxes(0, 1)
        weights = trust[column, row] * (_PIXEL_MM * normals[:, 1].clip(max=0.0)) ** 2
        weighted = (weights[:, None, None] * slopes).swapaxes(1, 2)
        springs, forces = weighted @ slopes, weighted @ (ours - theirs)[:, column, row].T[..., None]
        shared = self._spreading @ np.column_stack([springs.reshape(-1, 9), forces[..., 0]])
        return Pulls(shared[:, :9].reshape(-1, 3, 3), shared[:, 9:]).weighted(self._weights)

    def _in_pixels(self, points: Floats) -> Floats:
        return (points[:, ::2] - self._corner) / _PIXEL_MM

    def _bends(self, points: Floats, normals: Floats, areas: Floats) -> tuple[Floats, Floats]:
        """(3, W, H) the curvature tensor at even contrast, and (W, H) how well points cover."""
        places, facing = self._in_pixels(points), -areas * normals[:, 1]
        seen = (facing > 0.0) & ((places >= 0) & (places < _PIXELS - 1)).all(axis=1)
        cells = np.floor(places[seen])
        shares = places[seen] - cells
        pixels = np.add.outer(
            [0, 1, _PIXELS, _PIXELS + 1], (cells @ [_PIXELS, 1]).astype(np.int64)
        ).ravel()
        right, up = (np.array([1.0 - share, share]) for share in shares.T)
        weights = facing[seen] * (right[:, None] * up).reshape(4, -1)
        cover, across, upward = (
            ndimage.gaussian_filter(
                np.bincount(pixels, (weights * values).ravel(), _PIXELS**2).reshape(_PIXELS, -1),
                _BLUR_MM / _PIXEL_MM,
            )
            for values in (1.0, normals[seen, 0], normals[seen, 2])
        )
        (xx, xz), (zx, zz) = (np.gradient(n / (cover + 1e-3)) for n in (across, upward))
        bends = np.array([xx, zz, 0.7 * (xz + zx)]) * (_BLUR_MM / _PIXEL_MM)
        # A scanner rounds a crease off by its own amount, so only the pattern is compared.
        contrast = ndimage.gaussian_filter(np.square(bends).sum(axis=0), 3 * _BLUR_MM / _PIXEL_MM)
        return _BLUR_MM * bends / np.sqrt(contrast + _FAINTEST_BEND**2), cover / _PIXEL_MM**2


@lru_cache(maxsize=2)
def crease_flow_of(model: MorphableModel) -> CreaseFlow:
    return CreaseFlow(model)
