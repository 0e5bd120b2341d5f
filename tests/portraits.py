"""Simple photos of a head, with known cameras."""

import numpy as np
from scipy.spatial.transform import Rotation

from headmorph.core import Camera
from headmorph.core.geometry.images.raster import rasterise
from headmorph.core.photos.cameras import FRONT_LANDMARKS

SIZE = (600, 760)


def camera_at(yaw, tilt=0.0, distance=900.0, size=SIZE):
    """A pinhole with its axis through the picture's middle, at 2.2 pixels per mm of 760."""
    right, away, up = Rotation.from_euler("zy", [yaw, tilt], degrees=True).as_matrix()
    focal = 2.2 * distance * size[1] / 760
    inner = np.array([[focal, 0, size[0] / 2], [0, focal, size[1] / 2], [0, 0, 1]])
    return Camera(inner @ np.column_stack([[right, -up, away], [8.0, -5.0, distance]]))


def paint(points):
    return 0.5 + points / 500


def portrait(vertices, triangles, camera, size=SIZE, colours=None):
    """RGBA, before a green wall. Without `colours`, a point has the one that `paint` gives it."""
    colours = paint(vertices) if colours is None else colours
    raster = rasterise(
        np.column_stack([camera.project(vertices), camera.depths(vertices)]), triangles, *size
    )
    colours = np.einsum("hwk,hwkd->hwd", raster.weights, colours[triangles[raster.triangle]])
    is_head = raster.triangle[..., None] >= 0
    return np.dstack([np.where(is_head, colours, [0.1, 0.8, 0.2]), is_head])


def marks(model, vertices, camera, names=FRONT_LANDMARKS):
    at = model.locate_landmarks(vertices)
    return {name: camera.project(at[name][None])[0] for name in names}
