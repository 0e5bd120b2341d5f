"""Carrying a scan's colours over to the UVs of the mesh that was fitted to it."""

from collections.abc import Callable, Generator

import numpy as np

from ..geometry import (
    Floats,
    Ints,
    Mesh,
    Palette,
    Surface,
    cell_means,
    closest_weights,
    dot,
    interpolated,
    lengths,
    palette_of_mesh,
    point_tree,
    smoothstep,
    voxel_cells,
)
from ..runtime import HeadMorphError, Progress, run_to_end
from .canvas import Canvas

NO_COLOURS = "has no texture and no vertex colours. Keep its .mtl and pictures beside it."
# As shares of the mesh's size: about 4 mm and 0.4 mm on a head.
_REACH, _CELL = 0.012, 0.0012


def transfer_texture(mesh: Mesh, scan: Mesh, size: int = 2048) -> Floats:
    """The scan's colours on a mesh that lies on it: (size, size, 3), whose first row is v = 0."""
    if (palette := palette_of_mesh(scan)) is None:
        raise HeadMorphError(f"The scan {NO_COLOURS}")
    return run_to_end(colour_steps(mesh, scan, palette, size))


def colour_steps(
    mesh: Mesh, scan: Mesh, palette: Palette, size: int
) -> Generator[Progress, None, Floats]:
    """Both are in one frame. Returns the (size, size, 3) texture."""
    canvas, extent = Canvas(mesh, size), float(lengths(np.ptp(mesh.vertices, axis=0)))
    look_up = _on_facets(scan, _CELL * extent) if len(scan.polygons) else _on_points(scan)
    for done, (texels, barycentric) in enumerate(canvas.strips()):
        yield Progress(progress=0.9 * done / canvas.strip_count, stage="Painting")
        if len(texels):
            where, weights, residuals = look_up(barycentric @ mesh.vertices)
            canvas.paint(
                texels, palette(where, weights), smoothstep(residuals / extent, _REACH, _REACH / 2)
            )
    return canvas.finished()


def _on_facets(scan: Mesh, cell: float) -> Callable[[Floats], tuple[Ints, Floats, Floats]]:
    surface = Surface(scan.vertices, scan.polygons.triangles)

    def look_up(places: Floats) -> tuple[Ints, Floats, Floats]:
        # Texels that close together share one search.
        cells = voxel_cells(places, cell)
        triangles = surface.closest(cell_means(cells, places), 3).triangles[cells]
        corners = scan.vertices[surface.triangles[triangles]] - places[:, None]
        weights = closest_weights(corners)
        residuals = interpolated(weights, corners)
        height = np.abs(dot(residuals, surface.normals[triangles]))
        # Past the scan's border its last colours would be smeared out.
        return triangles, weights, height + 3.0 * (lengths(residuals) - height)

    return look_up


def _on_points(scan: Mesh) -> Callable[[Floats], tuple[Ints, Floats, Floats]]:
    tree = point_tree(scan.vertices)

    def look_up(places: Floats) -> tuple[Ints, Floats, Floats]:
        distances, nearest = tree.query(places, 3)
        weights = 1.0 / (distances + 1e-3 * distances[:, 2:] + 1e-30) ** 2
        return nearest, weights / weights.sum(axis=1, keepdims=True), distances[:, 0]

    return look_up
