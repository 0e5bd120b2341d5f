"""A single scan as the model that learning starts from."""

from collections.abc import Generator

import numpy as np

from ..geometry import Mesh, Polygons, cell_means, vertex_areas, voxel_cells, without_degenerate
from ..model import Colouring, MorphableModel
from ..runtime import HeadMorphError, Notice, Progress
from .annotation_transfer import annotation_transfer_steps

_MOST_VERTICES = 14_000  # about the starter head's, for which the fit is tuned


def reference_steps(
    scan: Mesh, mm_per_unit: float | None
) -> Generator[Progress, None, tuple[MorphableModel, list[Notice]]]:
    """It has no components. The starter head only turns it upright and names its landmarks."""
    if not len(scan.polygons) or not np.isfinite(scan.vertices).all():
        raise HeadMorphError("The reference needs faces, and finite coordinates. Choose a mesh.")
    mesh = _largest_piece(scan if len(scan.vertices) <= _MOST_VERTICES else _coarsened(scan))
    colouring = (
        None
        if mesh.colours is None
        else Colouring(mesh.colours, np.zeros((len(mesh.colours), 3, 0)))
    )
    bare = MorphableModel(
        mean=mesh.vertices, polygons=mesh.polygons, uvs=mesh.uvs, colouring=colouring
    )
    return (yield from annotation_transfer_steps(bare, mm_per_unit))


def _coarsened(scan: Mesh) -> Mesh:
    triangles = scan.polygons.triangles
    spacing = np.sqrt(1.5 * vertex_areas(scan.vertices, triangles).sum() / _MOST_VERTICES)
    cells = voxel_cells(scan.vertices, spacing)
    triangles = without_degenerate(cells[triangles])
    triangles = triangles[np.unique(np.sort(triangles), axis=0, return_index=True)[1]]
    colours = None if scan.colours is None else cell_means(cells, scan.colours)
    return Mesh(cell_means(cells, scan.vertices), Polygons.uniform(triangles), colours=colours)


def _largest_piece(mesh: Mesh) -> Mesh:
    pieces = MorphableModel(mean=mesh.vertices, polygons=mesh.polygons).pieces
    kept = pieces == np.bincount(pieces).argmax()
    if kept.all():
        return mesh
    if kept.mean() < 0.05:  # unwelded, as from STL
        return (
            _largest_piece(_coarsened(mesh))
            if len(mesh.vertices) > len(mesh.polygons) * 2
            else mesh
        )
    corners, sizes = mesh.polygons.corners, mesh.polygons.sizes
    polygons = Polygons(
        (np.cumsum(kept) - 1)[corners[kept[corners]]], sizes[kept[corners[mesh.polygons.starts]]]
    )
    uvs = None if mesh.uvs is None else mesh.uvs[kept[corners]]
    return Mesh(
        mesh.vertices[kept], polygons, uvs, None if mesh.colours is None else mesh.colours[kept]
    )
