"""A scan's relief over a light mesh, as a tangent-space normal map and as displacement."""

from collections.abc import Generator
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from ..geometry import (
    Floats,
    Mesh,
    Subdivision,
    Surface,
    dot,
    interpolated,
    smoothstep,
    subdivide,
    unit,
    uv_tangents,
    vertex_normals,
    vertex_tangents,
)
from .canvas import Strip
from .lookups import Found, Lookup

DISPLACEMENT_MM = 10.0  # from black to white. Mid-grey is on the surface.
_FAR_MM = (3.5, 2.0)  # from the mesh: what lies further is hair or a collar, not relief
_FACING = (0.2, 0.55)  # cosines between the two normals, from no trust to full
_MOST_SUBDIVIDED = 20_000  # vertices, past which one level is as good as the limit


@dataclass(frozen=True, eq=False)
class TangentFrames:
    """For each face corner, as the renderer has them: in Blender and glTF, by MikkTSpace."""

    normals: Floats  # (C, 3)
    tangents: Floats  # (C, 3)
    signs: Floats  # (C,) of the bitangents

    def transformed(self, linear: Floats) -> "TangentFrames":
        """The frames after an invertible (3, 3) map of the mesh, which may stretch or mirror it."""
        return TangentFrames(
            unit(self.normals @ np.linalg.inv(linear)),
            unit(self.tangents @ linear.T),
            self.signs * np.sign(np.linalg.det(linear)),
        )


def tangent_frames(mesh: Mesh) -> TangentFrames:
    """Those of a smoothly shaded mesh with UVs. They agree with MikkTSpace's to a degree or so."""
    assert mesh.uvs is not None
    corners, fans = mesh.polygons.corners, mesh.polygons.corner_triangles
    islands = np.unique(np.column_stack([corners, mesh.uvs]), axis=0, return_inverse=True)[
        1
    ].ravel()
    normals = vertex_normals(mesh.vertices, mesh.polygons.triangles)
    own = np.empty((islands.max() + 1, 3))
    own[islands] = normals[corners]
    tangents = vertex_tangents(uv_tangents(mesh), islands[fans], own)[islands]
    return TangentFrames(normals[corners], tangents[:, :3], tangents[:, 3])


class ReliefBaker:
    """The mesh is in mm. `wanted` (V,) is from 0 to 1, and `shrinkage` from `shrinkage_steps`."""

    def __init__(
        self, mesh: Mesh, frames: TangentFrames, wanted: Floats, shrinkage: Floats
    ) -> None:
        columns = [frames.normals, frames.tangents, frames.signs]
        self._frames = np.column_stack(columns).astype(np.float32)[mesh.polygons.corner_triangles]
        self._wanted, self._shrinkage = wanted, shrinkage

    def of(
        self, strip: Strip, found: Found, lookup: Lookup
    ) -> tuple[NDArray[np.uint8], NDArray[np.uint16]]:
        """The texels of both maps. In the normal map, green is up."""
        weights = strip.weights
        frames = interpolated(weights, self._frames[strip.triangles])
        normals, tangents = unit(frames[:, :3]), frames[:, 3:6]
        tangents = unit(tangents - dot(tangents, normals)[:, None] * normals)
        bitangents = np.sign(frames[:, 6:]) * np.cross(normals, tangents)
        points, theirs = lookup.surface(found, normals)
        slants = np.column_stack([dot(theirs, axis) for axis in (tangents, bitangents, normals)])
        trust = (strip.barycentric @ self._wanted) * smoothstep(found.distances, *_FAR_MM)
        trust *= smoothstep(slants[:, 2], *_FACING)
        slants = unit(trust[:, None] * (slants - [0.0, 0.0, 1.0]) + [0.0, 0.0, 1.0])

        # The six shape functions of a quadratic triangle.
        shapes = np.hstack(
            [weights * (2.0 * weights - 1.0), 4.0 * weights * np.roll(weights, -1, 1)]
        )
        heights = dot(points - found.places, normals) - dot(
            shapes, self._shrinkage[strip.triangles]
        )
        levels = (0.5 + trust * heights / DISPLACEMENT_MM).clip(0.0, 1.0)[:, None]
        return np.rint(127.5 * (slants + 1.0)).astype("u1"), np.rint(65535 * levels).astype("u2")


def shrinkage_steps(mesh: Mesh) -> Generator[None, None, Floats]:
    """(T, 6) the height of the Catmull-Clark surface over each triangle's corners and its edges'
    middles. Displacement is rendered on that surface, not on the facets."""
    smooth = Mesh(mesh.vertices, mesh.polygons)
    for _ in range(1 + (len(mesh.vertices) < _MOST_SUBDIVIDED)):
        yield
        smooth = Subdivision(smooth.polygons, len(smooth.vertices)).of(smooth)
    yield
    triangles, facets = mesh.polygons.triangles, smooth.polygons.triangles
    yield
    surface = Surface(smooth.vertices, facets)
    yield
    places, parts = subdivide(mesh.vertices, triangles)
    normals = unit(subdivide(vertex_normals(mesh.vertices, triangles), triangles)[0])
    hits = surface.closest(places, 3)
    nodes = np.hstack([triangles, parts[-len(triangles) :]])
    return dot(hits.points - places, normals).astype(np.float32)[nodes]
