"""Simple lit pictures of a mesh."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from ..arrays import Bools, Floats, interpolated, lengths, unit
from ..mesh import Mesh, Polygons, vertex_normals
from .raster import Raster, rasterise

# Direction times strength of a key and a fill light, in the view's frame.
_LIGHTS = np.array([[-0.25, -0.45, 0.33], [0.18, -0.24, 0.0]])
CLAY = (0.86, 0.77, 0.7)
_AMBIENT = 0.18  # of full light, so that shadows still show their form
_EDGE_PIXELS = 0.7  # half the width of a wireframe's line


@dataclass(frozen=True)
class View:
    """A square orthographic view along +Y, with Z up, after turning the mesh about `centre`."""

    rotation: Floats
    centre: Floats
    span: float
    pixels: int

    def project(self, points: Floats) -> Floats:
        """(column, row, depth) in pixels."""
        turned = (points - self.centre) @ self.rotation.T * (self.pixels / self.span)
        return turned[:, [0, 2, 1]] * [1, -1, 1] + [self.pixels / 2, self.pixels / 2, 0]


def shade(mesh: Mesh, view: View, colours: ArrayLike, *, edges: bool = False) -> Floats:
    """(pixels, pixels, 4) RGBA from the top row down. `colours` is one RGB, or one per vertex."""
    triangles, screen = mesh.polygons.triangles, view.project(mesh.vertices)
    raster = rasterise(screen, triangles, view.pixels, view.pixels)
    seen = raster.triangle >= 0

    def blended(per_vertex: Floats) -> Floats:
        corners = per_vertex[triangles[raster.triangle[seen]]]
        return interpolated(raster.weights[seen], corners)

    normals = unit(blended(vertex_normals(mesh.vertices, triangles))) @ view.rotation.T
    light = _AMBIENT + (normals @ _LIGHTS.T).clip(0.0).sum(axis=1)
    if edges:
        light[_on_edges(mesh.polygons, screen, raster)] *= 0.5
    image = np.zeros((view.pixels, view.pixels, 4))
    surface = blended(np.broadcast_to(np.asarray(colours, float), mesh.vertices.shape))
    image[seen] = np.column_stack([light[:, None] * surface, np.ones(len(light))]).clip(0.0, 1.0)
    return image


def _on_edges(polygons: Polygons, screen: Floats, raster: Raster) -> Bools:
    """For each covered pixel, whether it lies on a polygon's edge rather than on a diagonal."""
    fan_ends = np.cumsum(polygons.sizes - 2)
    is_outline = np.zeros((len(polygons.triangles), 3), bool)
    is_outline[:, 0] = is_outline[fan_ends - 1, 1] = True
    is_outline[fan_ends - (polygons.sizes - 2), 2] = True
    corners = screen[polygons.triangles, :2]
    sides = np.roll(corners, -2, axis=1) - np.roll(corners, -1, axis=1)
    double_areas = np.abs(sides[:, 0, 0] * sides[:, 1, 1] - sides[:, 0, 1] * sides[:, 1, 0])
    altitudes = double_areas[:, None] / np.maximum(lengths(sides), 1e-9)
    seen = raster.triangle >= 0
    near = raster.weights[seen] * altitudes[raster.triangle[seen]] < _EDGE_PIXELS
    return (near & is_outline[raster.triangle[seen]]).any(axis=1)
