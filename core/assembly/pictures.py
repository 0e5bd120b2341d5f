"""Quick pictures of a head's meshes and maps, drawn without a graphics card."""

from collections.abc import Callable, Mapping, Sequence

import numpy as np

from ..formats import Material, MeshNode
from ..geometry import (
    Floats,
    as_linear,
    as_srgb,
    dot,
    interpolated,
    rasterise,
    sample_picture,
    unit,
    unit_picture,
    vertex_normals,
)

LIGHT = unit(np.array([-0.35, -0.8, 0.5]))  # towards the key light
_AMBIENT, _KEY = 0.38, 0.72  # shares of full light


class Drawing:
    """The opaque faces of some meshes, joined so that they can be drawn in any pose."""

    def __init__(self, nodes: Sequence[MeshNode]) -> None:
        self._nodes, self._materials = nodes, [own for node in nodes for own in node.materials]
        triangles, uvs, slots, first, first_slot = [], [], [], 0, 0
        for node in nodes:
            polygons = node.mesh.polygons
            own = np.zeros(len(polygons), np.int64) if node.slots is None else node.slots
            corner_uvs = (
                np.zeros((len(polygons.corners), 2)) if node.mesh.uvs is None else node.mesh.uvs
            )
            triangles.append(first + polygons.triangles)
            uvs.append(corner_uvs[polygons.corner_triangles])
            slots.append(first_slot + np.repeat(own, polygons.sizes - 2))
            first, first_slot = first + len(node.mesh.vertices), first_slot + len(node.materials)
        is_opaque = ~np.array([own.is_blended for own in self._materials])[np.concatenate(slots)]
        self._triangles, self._uvs, self._slots = (
            np.concatenate(each)[is_opaque] for each in (triangles, uvs, slots)
        )
        self._colours = np.vstack(
            [
                np.ones_like(n.mesh.vertices) if n.mesh.colours is None else n.mesh.colours
                for n in nodes
            ]
        )

    def vertices(self, weights: Mapping[str, float]) -> Floats:
        """All the meshes' vertices, with their keys at those weights."""
        posed = (
            sum((w * node.keys[n][0] for n, w in weights.items() if w and n in node.keys), 0.0)
            + node.mesh.vertices
            for node in self._nodes
        )
        return np.vstack(list(posed))

    def picture(
        self,
        vertices: Floats,
        project: Callable[[Floats], Floats],
        size: tuple[int, int],
        light: Floats = LIGHT,
    ) -> Floats:
        """(height, width, 4) sRGB and alpha. `project` gives columns, rows and depths."""
        raster = rasterise(project(vertices), self._triangles, *size)
        is_seen = raster.triangle >= 0
        seen, weights = raster.triangle[is_seen], raster.weights[is_seen]
        corners, uvs = self._triangles[seen], interpolated(weights, self._uvs[seen])
        normals = unit(interpolated(weights, vertex_normals(vertices, self._triangles)[corners]))
        lit, slots = as_linear(self._colours)[corners[:, 0]], self._slots[seen]
        lit *= (_AMBIENT + _KEY * dot(normals, light).clip(0.0))[:, None]
        for slot in np.unique(slots).tolist():
            lit[slots == slot] *= _albedo(self._materials[slot], uvs[slots == slot])
        picture = np.zeros((*is_seen.shape, 4), np.float32)
        picture[is_seen] = np.column_stack([as_srgb(lit).clip(max=1.0), np.ones(len(lit))])
        return picture


def halved(picture: Floats) -> Floats:
    """An sRGB and alpha picture at half its size, which smooths its edges and its hairs."""
    height, width = picture.shape[:2]
    small = picture.reshape(height // 2, 2, width // 2, 2, 4).mean(axis=(1, 3))
    small[..., :3] /= small[..., 3:].clip(1e-6)
    return small


def _albedo(material: Material, uvs: Floats) -> Floats:
    """Linear colours, dimmed by any map of occlusion."""

    def at(picture: Floats) -> Floats:
        columns, rows = (uvs % 1.0 * picture.shape[1::-1]).T
        return sample_picture(picture, columns, rows) * unit_picture(np.ones(1, picture.dtype))

    colours = as_linear(np.array(material.colour))
    if material.picture is not None:
        colours = colours * as_linear(at(material.picture)[:, :3])
    return colours if material.surface is None else colours * at(material.surface)[:, :1]
