"""The landmarks that a photo shows plainly enough for a user to check."""

import numpy as np

from ..geometry import Camera, DepthMap, Floats
from ..model import MorphableModel
from .cameras import FRONT_LANDMARKS

_OF_THE_SIDES = ("se", "sa_r", "sa_l", "sba_r", "sba_l")
_DEPTH_PIXELS, _HIDDEN_MM = 200, 12.0  # a point on the outline is this far behind its own pixel


def seen_landmarks(
    model: MorphableModel, shape: Floats, camera: Camera, size: tuple[int, int]
) -> dict[str, Floats]:
    """Their pixels. `shape` is in mm, with the photo's expression."""
    at = model.locate_landmarks(shape)
    names = [name for name in (*FRONT_LANDMARKS, *_OF_THE_SIDES) if name in at]
    points = np.array([at[name] for name in names]).reshape(-1, 3)
    pixels = camera.project(points)
    depths = DepthMap(camera, shape, model.skin_triangles, _DEPTH_PIXELS)
    is_seen = depths.behind(points, strictly=False) < _HIDDEN_MM
    is_seen &= ((pixels > 0) & (pixels < size)).all(axis=1)
    return {name: pixel for name, pixel, seen in zip(names, pixels, is_seen, strict=True) if seen}
