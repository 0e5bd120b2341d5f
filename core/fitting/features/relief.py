"""Pictures of a scan's bare shape, lit so that the face detector can read them."""

from dataclasses import dataclass

import numpy as np
from scipy import ndimage

from ...detection import FACE_MIDDLE
from ...estimation import Estimate
from ...geometry import (
    Bools,
    Floats,
    View,
    area_vectors,
    interpolated,
    rasterise,
    sample_picture,
    smoothstep,
    unit,
)
from ..anatomy import Anatomy
from ..target import Target
from .front import front_sums

VIEW = View(np.eye(3), FACE_MIDDLE, 256.0, 256)  # a pixel is 1 mm, a little finer than the network
# A point belongs to the face from this far before the head to as deep as an open mouth, in mm.
_BEFORE_MM, _BEHIND_MM = 14.0, 40.0
_HIDDEN_MM = 5.0  # behind the points around it: a modelled eyeball, or the inside of the head
_LEAST_BLUR_MM, _BLUR_PER_SPACING = 0.8, 0.5  # at which the points leave no pattern
_COVERS = (0.1, 0.4)  # of a pixel: with less than the first it is a hole, which the head fills
_NEAR_LINE_MM = range(-3, 4)  # above a detected line: about its error
_BESIDE_LINE_MM = (8.0, -8.0)  # on the lips, even if they are a little apart
_AMBIENT = 0.2  # of full light
_MOST_GLINT = 0.1  # radians: a ridge is brightened no further than for this much bend
# In sRGB. The detector does best on a mid tone.
_SKIN_COLOUR, _BACKDROP = np.array([0.5, 0.35, 0.27]), 0.3
CHEEKS_AND_NOSE = np.s_[100:170, 90:166]  # their rows and columns


@dataclass(frozen=True)
class Lighting:
    degrees: float  # of the lamp, above the line of sight
    shadow: float  # how much darker a hollow is, as the logarithm for each radian of its bend
    hollow_mm: float  # the width of the hollows that are darkened


@dataclass(frozen=True, eq=False)
class ReliefPicture:
    """The scan from the front, with a roughly fitted head in its holes. Arrays are (H, W)."""

    normals: Floats  # (H, W, 3)
    depths: Floats  # y, in mm
    is_head: Bools
    is_scan: Floats  # 0 to 1

    @classmethod
    def of(cls, target: Target, anatomy: Anatomy, rough: Estimate) -> "ReliefPicture":
        """The picture is in the frame of the rough fit's shape."""
        target = target.facing_like(*anatomy.probe(rough.vertices)).moved(rough.pose.inverse())
        shape, size = rough.shape, (VIEW.pixels,) * 2
        triangles = anatomy.triangles[area_vectors(shape, anatomy.triangles)[:, 1] < 0.0]
        raster = rasterise(VIEW.project(shape), triangles, *size)
        is_head, normals = raster.triangle >= 0, np.tile([0.0, -1.0, 0.0], (*size, 1))
        corners = anatomy.normals(shape)[triangles[raster.triangle[is_head]]]
        normals[is_head] = unit(interpolated(raster.weights[is_head], corners))
        depths = np.where(is_head, raster.depth, 0.0)

        screen = VIEW.project(target.points)
        pixels = tuple(np.floor(screen[:, 1::-1]).astype(np.int64).clip(0, VIEW.pixels - 1).T)
        behind = screen[:, 2] - depths[pixels]
        is_kept = is_head[pixels] & (target.normals[:, 1] < 0.0)
        is_kept &= (behind > -_BEFORE_MM) & (behind < _BEHIND_MM)
        nearest = np.full(size, np.inf)
        np.minimum.at(nearest, pixels, np.where(is_kept, screen[:, 2], np.inf))
        is_kept &= screen[:, 2] < ndimage.minimum_filter(nearest, 3)[pixels] + _HIDDEN_MM
        spacing = float(np.median(target.spacings[is_kept])) if is_kept.any() else 0.0
        cover, *sums = front_sums(
            screen[:, 1::-1] - 0.5,
            -target.normals[:, 1] * target.areas * is_kept,
            np.column_stack([target.normals, screen[:, 2]]),
            size,
            max(_LEAST_BLUR_MM, _BLUR_PER_SPACING * spacing),
        )
        means, share = (
            np.stack(sums, axis=-1) / (cover[..., None] + 1e-9),
            smoothstep(cover, *_COVERS),
        )
        normals += share[..., None] * (means[..., :3] - normals)
        depths += share * (means[..., 3] - depths)
        return cls(unit(normals), depths + VIEW.centre[1], is_head, share)

    def sample(self, values: Floats, points: Floats) -> Floats:
        """One of the picture's arrays, at (N, 2) x and z."""
        pixels = VIEW.project(np.insert(points, 1, 0.0, axis=1))
        return sample_picture(values[..., None], pixels[:, 0], pixels[:, 1])[:, 0]

    def valley_along(self, line: Floats) -> float:
        """The mean bend, in radians per mm, of the deepest valley near a line of (N, 2) x and z."""
        bends = ndimage.gaussian_filter(np.gradient(self.normals[..., 2], axis=0), 1.0)
        return max(float(self.sample(bends, line + [0.0, rise]).mean()) for rise in _NEAR_LINE_MM)

    def slit_along(self, line: Floats) -> float:
        """The share of a line of (N, 2) x and z that has a hole near it, and scan on both sides."""
        near = np.min([self.sample(self.is_scan, line + [0.0, rise]) for rise in _NEAR_LINE_MM], 0)
        above, below = (self.sample(self.is_scan, line + [0.0, rise]) for rise in _BESIDE_LINE_MM)
        return float(((1.0 - near) * above * below).mean())

    def lit(self, lighting: Lighting) -> Floats:
        """(H, W, 3) sRGB. Dark hollows stand in for the pigment of lips, lashes and nostrils."""
        angle, (across, _, upward) = np.radians(lighting.degrees), np.moveaxis(self.normals, -1, 0)
        direct = (self.normals @ [0.0, -np.cos(angle), np.sin(angle)]).clip(0.0)
        bends = np.gradient(upward, axis=0) - np.gradient(across, axis=1)
        hollows = lighting.hollow_mm * ndimage.gaussian_filter(bends, lighting.hollow_mm / 2)
        light = _AMBIENT + (1.0 - _AMBIENT) * direct
        light *= np.exp(-lighting.shadow * hollows.clip(-_MOST_GLINT))
        light /= np.median(light[CHEEKS_AND_NOSE])
        channels = ((share * light).clip(0.0, 1.0) for share in _SKIN_COLOUR)
        return np.dstack([np.where(self.is_head, channel, _BACKDROP) for channel in channels])
