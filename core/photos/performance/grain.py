"""The skin of the upper face, followed in the picture itself.

The detector's points wander by about a millimetre as the head turns or smiles, which is as far as
a brow usually moves. The brows' hairs and the marks of the skin do not.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy import ndimage, sparse

from ...detection import Crop
from ...fitting import LIDS, anatomy_of, zone_weights
from ...geometry import (
    MAD_TO_SD,
    Floats,
    Pyramid,
    area_vectors,
    cauchy_weights,
    dot,
    interpolation_matrix,
    rasterise,
    sample_picture,
    sight_lines,
    smoothstep,
    unit,
)
from ...model import MorphableModel, derived
from ...runtime import gram, product
from .space import CAMERA, FrameEstimate

_PIXELS = 208  # across the face's crop: about 1.3 mm each
_BAND_PIXELS = (1.0, 4.0)  # finer is a camera's noise, and broader is shading
# Contrast is evened out over so many pixels. Skin with less than this, in log brightness, is blank.
_CONTRAST_PIXELS, _BLANK = 17, 0.03
_BLACK = 0.03  # added to the brightness, so that the noise of a shadow is not magnified
# The grid of points, in mm from between the eyes: from the nose's tip to mid-forehead.
_SPACING_MM, _HALF_WIDTH_MM, _HEIGHTS_MM = 2.2, 58.0, (-32.0, 62.0)
_LEAST_NOISE = 0.1  # of the grain, whose contrast is about 1
_WEIGHT = 0.6  # of each point, since it shares some pixels with its neighbours
_ROBUST_SDS = 2.0  # a point that misses by this, as under a hand or a wrinkle, counts for half
_FACING = (0.2, 0.6)  # cosines: skin that is seen more obliquely counts for less


@dataclass(frozen=True, eq=False)
class Grain:
    """A face's crop without its shading, and of an even contrast, so that any skin counts alike."""

    crop: Crop
    layers: Floats  # (pixels, pixels, 3) the grain, and its slopes across and down

    @classmethod
    def of(cls, picture: Pyramid, crop: Crop) -> "Grain":
        grey = np.log(crop.cut(picture, _PIXELS).mean(axis=2, dtype=np.float32) + _BLACK)
        band = ndimage.gaussian_filter(grey, _BAND_PIXELS[0], truncate=3.0)
        band -= ndimage.gaussian_filter(grey, _BAND_PIXELS[1], truncate=2.5)
        band /= np.sqrt(ndimage.uniform_filter(band**2, _CONTRAST_PIXELS) + _BLANK**2)
        return cls(crop, np.dstack([band, *np.gradient(band)[::-1]]))

    def at(self, pixels: Floats) -> tuple[Floats, Floats]:
        """Its (N,) values at the picture's pixels, and their (N, 2) slopes for each pixel."""
        values, across, down = sample_picture(
            self.layers, *(_PIXELS * self.crop.shares(pixels)).T
        ).T
        slopes = (across + 1j * down) * _PIXELS / np.conj(self.crop.across)
        return values, np.column_stack([slopes.real, slopes.imag])


@dataclass(frozen=True, eq=False)
class Template:
    """Points of the performer's skin, with the grain that each usually shows."""

    barycentric: sparse.csr_array  # (N, V)
    normals: Floats  # (N, 3)
    keys: Floats  # (N, 3, E)
    values: Floats  # (N,)
    noise: Floats  # (N,)

    @classmethod
    def of(
        cls,
        model: MorphableModel,
        keys: Floats,
        grains: Sequence[Grain],
        estimates: Sequence[FrameEstimate],
    ) -> "Template":
        """From frames that are fitted. A point that changes much in them counts for less."""
        barycentric = _samples(model)
        normals = unit(barycentric @ anatomy_of(model).normals(estimates[0].shape))
        blank = np.zeros(len(normals))
        bare = cls(
            barycentric, normals, (barycentric @ keys).reshape(len(blank), 3, -1), blank, blank
        )
        seen = np.array(
            [
                g.at(e.camera.camera.project(bare.points(e)))[0]
                for g, e in zip(grains, estimates, strict=True)
            ]
        )
        values = np.median(seen, axis=0)
        spreads = MAD_TO_SD * np.median(np.abs(seen - values), axis=0)
        return replace(bare, values=values, noise=np.hypot(spreads, _LEAST_NOISE))

    def points(self, estimate: FrameEstimate) -> Floats:
        moves = product(self.keys.reshape(3 * len(self.keys), -1), estimate.coefficients)
        return self.barycentric @ estimate.shape + moves.reshape(-1, 3)


@dataclass(frozen=True, eq=False)
class GrainTerm:
    template: Template
    grain: Grain

    def moments(self, estimate: FrameEstimate) -> Floats:
        template, camera = self.template, estimate.camera.camera
        points = template.points(estimate)
        values, slopes = self.grain.at(camera.project(points))
        misses = template.values - values
        facing = smoothstep(-dot(template.normals, sight_lines(camera, points)), *_FACING)
        weights = _WEIGHT * facing * cauchy_weights(misses / template.noise, _ROBUST_SDS)
        by_camera = np.einsum("na,nac->nc", slopes, estimate.camera.jacobian(points)[..., :CAMERA])
        by_point = np.einsum("na,nad->nd", slopes, camera.jacobian(points))
        rows = np.column_stack(
            [by_camera, np.einsum("nd,nde->ne", by_point, template.keys), misses]
        )
        return gram(rows * (np.sqrt(weights) / template.noise)[:, None])


@derived
def _samples(model: MorphableModel) -> sparse.csr_array:
    """The weights of an even grid of points on the skin, seen from the front, less the lids."""
    mean, at = model.mean, model.locate_landmarks(model.mean)
    eyes, count = (at["en_l"] + at["en_r"]) / 2, int(2 * _HALF_WIDTH_MM / _SPACING_MM)
    corner = np.array([eyes[0] - _HALF_WIDTH_MM, eyes[2] + _HEIGHTS_MM[0]])
    screen = np.column_stack([(mean[:, ::2] - corner) / _SPACING_MM, mean[:, 1]])
    triangles = model.skin_triangles[area_vectors(mean, model.skin_triangles)[:, 1] < 0.0]
    raster = rasterise(screen, triangles, count, int(np.ptp(_HEIGHTS_MM) / _SPACING_MM))
    is_seen = raster.triangle >= 0
    samples = interpolation_matrix(
        triangles[raster.triangle[is_seen]], raster.weights[is_seen], len(mean)
    )
    return samples[np.flatnonzero(samples @ zone_weights(model, LIDS) < 0.05)]
