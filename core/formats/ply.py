"""Writing binary PLY with its polygons whole, which trimesh would cut into triangles."""

import numpy as np

from ..geometry.mesh import Mesh


def format_ply(mesh: Mesh) -> bytes:
    header = [
        "ply",
        "format binary_little_endian 1.0",
        f"element vertex {len(mesh.vertices)}",
        *(f"property double {axis}" for axis in "xyz"),
        f"element face {len(mesh.polygons)}",
        "property list uchar int vertex_indices",
        "end_header\n",
    ]
    corner_bytes = mesh.polygons.corners.astype("<i4").view(np.uint8)
    faces = np.insert(corner_bytes, 4 * mesh.polygons.starts, mesh.polygons.sizes)
    return "\n".join(header).encode() + mesh.vertices.astype("<f8").tobytes() + faces.tobytes()
