"""Levels of detail: surfaces lose triangles, and brows and lashes lose whole hairs."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from numbers import Integral
from pathlib import Path

import numpy as np

from ..formats import MeshNode
from ..geometry import (
    Floats,
    Ints,
    Mesh,
    Polygons,
    decimations,
    lengths,
    pieces_of,
    vertex_areas,
)
from ..runtime import HeadMorphError

MOST_LODS = 4  # below the whole head. From the third, gaps show between the teeth.
_SHARE = 0.5  # of the triangles of the level before
_HAIR_MM = 0.8  # a hair's area over its length is below this. A brow's is about 0.3.
_FEWEST_HAIRS = 16  # thin pieces with one number of triangles. Fewer are such as the wet lines.
_GOLDEN = 0.5 * (np.sqrt(5.0) - 1.0)  # its multiples spread evenly over any run of hairs


@dataclass(frozen=True, eq=False)
class Level:
    """A mesh of triangles, and where in the whole mesh each of its elements came from."""

    mesh: Mesh
    vertices: Ints  # (V,)
    corners: Ints  # (3T,)
    faces: Ints  # (T,)


def check_lods(count: int, path: Path | None = None) -> None:
    """Refuse a wrong number of levels, or any if `path` names a format without keys."""
    if not isinstance(count, Integral) or not 0 <= count <= MOST_LODS:
        raise HeadMorphError(f"Ask for 0 to {MOST_LODS} levels of detail, not {count!r}.")
    if count and path and path.suffix.lower() != ".glb":
        raise HeadMorphError(f"Levels of detail need a .glb, and {path} is not one.")


def lod_paths(path: Path, count: int) -> list[Path]:
    """Where the levels are written, beside the whole head."""
    return [path.with_name(f"{path.stem}_LOD{n + 1}{path.suffix}") for n in range(count)]


def levels_of(mesh: Mesh, keys: Iterable[Floats], slots: Ints, count: int) -> list[Level]:
    """`count` levels, each with about half the triangles of the one before.

    The mesh and the (V, 3) offsets of its `keys` are in mm. `slots` (F,) are its materials.
    """
    polygons, shares = mesh.polygons, _SHARE ** np.arange(1, count + 1)
    fans, owners = polygons.corner_triangles, np.arange(len(polygons)).repeat(polygons.sizes - 2)
    ranks = _hair_ranks(mesh)
    is_hair = ranks >= 0.0
    reduced: list[tuple[Ints, Ints]] = [(np.empty((0, 3), np.int64), np.empty(0, np.int64))] * count
    corners, faces = fans[~is_hair].ravel(), owners[~is_hair]
    if len(faces):
        surface = _level(mesh, corners, faces)
        moves = [own[surface.vertices] for own in keys]
        moves.append(np.empty((len(surface.vertices), 0)))
        counts = np.ceil(shares * len(faces)).astype(np.int64).tolist()
        reduced = list(decimations(surface.mesh, counts, np.hstack(moves), slots[faces]))
    hairs = [is_hair & (ranks < share) for share in shares]
    return [
        _level(mesh, np.append(corners[own], fans[kept]), np.append(faces[where], owners[kept]))
        for (own, where), kept in zip(reduced, hairs, strict=True)
    ]


def node_levels(node: MeshNode, count: int) -> list[MeshNode]:
    """The node at each level, with its keys and its weights."""
    slots = np.zeros(len(node.mesh.polygons), np.int64) if node.slots is None else node.slots
    return [
        replace(
            node,
            mesh=level.mesh,
            slots=slots[level.faces],
            keys={name: (own[level.vertices], shown) for name, (own, shown) in node.keys.items()},
            skinning=None if node.skinning is None else node.skinning[level.vertices],
        )
        for level in levels_of(node.mesh, (own for own, _ in node.keys.values()), slots, count)
    ]


def _level(mesh: Mesh, corners: Ints, faces: Ints) -> Level:
    vertices, numbers = np.unique(mesh.polygons.corners[corners], return_inverse=True)
    uvs = None if mesh.uvs is None else mesh.uvs[corners]
    colours = None if mesh.colours is None else mesh.colours[vertices]
    own = Mesh(mesh.vertices[vertices], Polygons.uniform(numbers.reshape(-1, 3)), uvs, colours)
    return Level(own, vertices, corners, faces)


def _hair_ranks(mesh: Mesh) -> Floats:
    """(T,) from 0 to 1 on a hair, which stays while the share is above that. Elsewhere it is -1."""
    triangles = mesh.polygons.triangles
    if not len(triangles):
        return np.empty(0)
    pieces = pieces_of(triangles, len(mesh.vertices))
    low, high = np.full((pieces.max() + 1, 3), np.inf), np.full((pieces.max() + 1, 3), -np.inf)
    np.minimum.at(low, pieces, mesh.vertices)
    np.maximum.at(high, pieces, mesh.vertices)
    areas = np.bincount(pieces, vertex_areas(mesh.vertices, triangles))
    sizes = np.bincount(pieces[triangles[:, 0]], minlength=len(areas))
    is_thin = areas < _HAIR_MM * lengths(high - low)
    is_hair = is_thin & (np.bincount(sizes, is_thin)[sizes] >= _FEWEST_HAIRS)
    ranks = (np.cumsum(is_hair) - 1) * _GOLDEN % 1.0
    return np.where(is_hair, ranks, -1.0)[pieces[triangles[:, 0]]]
