"""The directions in which a mesh's UVs run, in which a normal map is read."""

from collections.abc import Sequence

import numpy as np

from .arrays import Floats, Ints, dot, sum_by_index, unit
from .mesh import Mesh


def uv_tangents(mesh: Mesh) -> tuple[Floats, Floats]:
    """For each triangle, the (T, 3) derivatives of its points by u and by v, or zeros."""
    assert mesh.uvs is not None
    points, uvs = mesh.vertices[mesh.polygons.triangles], mesh.uvs[mesh.polygons.corner_triangles]
    first, second = points[:, 1] - points[:, 0], points[:, 2] - points[:, 0]
    (a, b), (c, d) = ((uvs[:, corner] - uvs[:, 0]).T[..., None] for corner in (1, 2))
    areas = np.where(a * d == b * c, np.inf, a * d - b * c)
    return (d * first - b * second) / areas, (a * second - c * first) / areas


def vertex_tangents(derivatives: Sequence[Floats], triangles: Ints, normals: Floats) -> Floats:
    """(V, 4) unit tangents and their handedness, from those triangles' `uv_tangents`."""
    by_u, by_v = (
        sum_by_index(triangles.ravel(), unit(own).repeat(3, axis=0), len(normals))
        for own in derivatives
    )
    by_u += 1e-6 * np.cross(normals, [0.3, 0.5, 0.8])  # where the UVs have no area
    tangents = unit(by_u - dot(by_u, normals)[:, None] * normals)
    bitangents: Floats = np.cross(normals, tangents)
    return np.column_stack([tangents, np.where(dot(bitangents, by_v) >= 0.0, 1.0, -1.0)])
