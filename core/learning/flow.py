"""The paper's correspondence: optical flow between cylindrical pictures of radius and colour."""

import numpy as np
from scipy.spatial import Delaunay

from ..geometry import (
    Bools,
    Floats,
    Ints,
    Mesh,
    cell_means,
    optical_flow,
    rasterise,
    sample_layers,
    voxel_cells,
)

_PIXEL_MM, _USUAL_RADIUS_MM = 1.25, 85.0  # about an edge's length; a head's radius
_WINDOW_PIXELS = 8.0  # 10 mm: wide enough to hold a feature on a smooth cheek
_COLOUR_MM = 8.0  # the whole range of a colour counts as this much of radius
_SEEN_MM = 1.5  # a vertex further behind the cylindrical picture is hidden in it


class Cylinder:
    """Upright, through the middle of a head, and cut open at the back."""

    def __init__(self, shape: Floats) -> None:
        low, high = shape.min(axis=0), shape.max(axis=0)
        self._origin = np.array([(low[0] + high[0]) / 2, low[1] + 100.0, low[2] - 5.0])
        self._size = (
            int(2 * np.pi * _USUAL_RADIUS_MM / _PIXEL_MM),
            int((high - low)[2] / _PIXEL_MM) + 8,
        )

    def unrolled(self, points: Floats) -> Floats:
        """(N, 3) column, row and radius."""
        x, y, z = (points - self._origin).T
        columns = (np.arctan2(x, -y) + np.pi) * _USUAL_RADIUS_MM
        return np.column_stack([columns / _PIXEL_MM, z / _PIXEL_MM, np.hypot(x, y)])

    def rolled(self, places: Floats) -> Floats:
        angles, radii = places[:, 0] * _PIXEL_MM / _USUAL_RADIUS_MM - np.pi, places[:, 2]
        spokes = [radii * np.sin(angles), -radii * np.cos(angles), places[:, 1] * _PIXEL_MM]
        return self._origin + np.column_stack(spokes)

    def picture(self, mesh: Mesh, triangles: Ints, *, coloured: bool) -> tuple[Floats, Bools]:
        """(C, H, W) the outermost radius and the colour, and (H, W) where there are any."""
        places = self.unrolled(mesh.vertices)
        values = places[:, 2:]
        if coloured and mesh.colours is not None:
            values = np.hstack([values, _COLOUR_MM * mesh.colours])
        if not len(triangles):
            cells = voxel_cells(mesh.vertices, 1.2 * _PIXEL_MM)
            places = self.unrolled(cell_means(cells, mesh.vertices))
            values = cell_means(cells, values)
            triangles = Delaunay(places[:, :2]).simplices
            triangles = triangles[np.ptp(places[triangles], axis=1).max(axis=1) < 6.0]
        triangles = triangles[np.ptp(places[triangles, 0], axis=1) < self._size[0] / 4]
        raster = rasterise(places * [1.0, 1.0, -1.0], triangles, *self._size)
        has_data, picture = raster.triangle >= 0, np.zeros((values.shape[1], *raster.depth.shape))
        corners = values[triangles[raster.triangle[has_data]]]
        picture[:, has_data] = np.einsum("nk,nkc->cn", raster.weights[has_data], corners)
        return picture, has_data


def resampled(fitted: Mesh, triangles: Ints, scan: Mesh) -> Floats:
    """(V, 3) the point of the scan for each fitted vertex, or NaN where the flow cannot tell."""
    cylinder = Cylinder(fitted.vertices)
    coloured = fitted.colours is not None and scan.colours is not None
    ours, our_mask = cylinder.picture(fitted, triangles, coloured=coloured)
    theirs, their_mask = cylinder.picture(scan, scan.polygons.triangles, coloured=coloured)
    # Hair and shoulders lie far out, and are no part of the head.
    their_mask &= ~our_mask | (np.abs(theirs[0] - ours[0]) < 15.0)
    places = cylinder.unrolled(fitted.vertices)
    start = places[:, 1::-1].T - 0.5
    end = start + sample_layers(
        optical_flow(ours, our_mask, theirs, their_mask, _WINDOW_PIXELS), start
    )
    (our_radius, our_cover), (their_radius, their_cover) = (
        sample_layers(np.array([picture[0] * mask, mask]), where)
        for picture, mask, where in ((ours, our_mask, start), (theirs, their_mask, end))
    )
    is_seen = (np.abs(places[:, 2] - our_radius) < _SEEN_MM) & (
        np.minimum(our_cover, their_cover) > 0.999
    )
    points = cylinder.rolled(
        np.column_stack([*(end[::-1] + 0.5), their_radius + places[:, 2] - our_radius])
    )
    return np.where(is_seen[:, None], points, np.nan)
