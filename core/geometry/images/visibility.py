"""What a camera can see of a mesh."""

import numpy as np
from scipy import ndimage

from ..arrays import Bools, Floats, Ints, dot, unit
from .cameras import Camera
from .raster import rasterise


class DepthMap:
    def __init__(self, camera: Camera, vertices: Floats, triangles: Ints, pixels: int) -> None:
        """`pixels` lie across the mesh, whatever the size of the camera's own."""
        self._camera, places = camera, camera.project(vertices)
        self._zoom = (pixels - 2) / np.ptp(places, axis=0).max()
        self._corner = places.min(axis=0) - 1.0 / self._zoom
        self._away = sight_lines(camera, vertices.mean(axis=0)[None])[0]
        screen = np.column_stack([(places - self._corner) * self._zoom, dot(vertices, self._away)])
        self._depths = rasterise(screen, triangles, pixels, pixels).depth.clip(max=1e30)
        # A fit is never exact, so what is just behind an edge may be hidden in the picture.
        self._nearest = ndimage.minimum_filter(self._depths, 3)

    def behind(self, points: Floats, *, strictly: bool = True) -> Floats:
        """How far each lies behind the surface that is seen at its pixel, or `strictly` by it."""
        depths = self._nearest if strictly else self._depths
        return dot(points, self._away) - depths[self._cells(self._camera.project(points))]

    def covers(self, pixels: Floats) -> Bools:
        return self._depths[self._cells(pixels)] < 1e30

    def _cells(self, pixels: Floats) -> tuple[Ints, Ints]:
        cells = ((pixels - self._corner) * self._zoom).clip(0, len(self._depths) - 1)
        return cells[..., 1].astype(np.intp), cells[..., 0].astype(np.intp)


def sight_lines(camera: Camera, points: Floats) -> Floats:
    """(N, 3) unit vectors from the camera to the points."""
    # The camera's centre in homogeneous form, which stays finite for an orthographic one.
    minors = [np.delete(camera.matrix, column, axis=1) for column in range(4)]
    centre = np.linalg.det(np.array(minors)) * [1.0, -1.0, 1.0, -1.0]
    return unit(centre[:3] - centre[3] * points)
