"""A scan's surface as the core takes it, less the parts that the user has excluded."""

import bpy
import numpy as np

from ...core import HeadMorphError, Mesh, Polygons
from .. import bridge
from ..access import mesh_of
from ..groups import read_group
from .scans import scan_pieces


def read_scan(context: bpy.types.Context, scan: bpy.types.Object, group: str) -> Mesh:
    pieces, graph = scan_pieces(scan), context.evaluated_depsgraph_get()
    surface = bridge.read_world_surface(pieces, graph)
    if not group:
        return surface
    if not any(group in piece.vertex_groups for piece in pieces):
        raise HeadMorphError(
            f"'{scan.name}' has no vertex group '{group}'. Choose another, or none."
        )
    counts = [len(bridge.read_positions(mesh_of(piece.evaluated_get(graph)))) for piece in pieces]
    kept = np.concatenate([_kept(p, group, count) for p, count in zip(pieces, counts, strict=True)])
    triangles = surface.polygons.triangles
    triangles = (np.cumsum(kept) - 1)[triangles[kept[triangles].all(axis=1)]]
    return Mesh(surface.vertices[kept], Polygons.uniform(triangles))


def _kept(piece: bpy.types.Object, group: str, count: int) -> np.ndarray:
    if group not in piece.vertex_groups:
        return np.ones(count, bool)
    if len(mesh_of(piece).vertices) != count:
        raise HeadMorphError(f"Apply the modifiers of '{piece.name}' to exclude a group of it.")
    return read_group(piece, group) < 0.5
