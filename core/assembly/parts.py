"""A mesh that grows on a head, and how it follows that head's moves."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import numpy as np
from scipy import sparse

from ..formats import Material
from ..geometry import (
    Floats,
    Ints,
    Mesh,
    Polygons,
    Surface,
    dot,
    interpolation_matrix,
    lengths,
    unit,
)
from ..model import MorphableModel, derived

STRAND_SIDES = 3
IDLE_MM = 0.2  # a part leaves out the keys that move none of it further
_LEVERAGE = 10.0  # no hair's tip swings so many times as far as its root moves
_CANDIDATES = 14  # triangles that are tried for a root, since those of a lid are slivers


@dataclass(frozen=True, eq=False)
class Anchors:
    """The point of the head that each of a part's vertices holds on to."""

    corners: Ints  # (N, K) vertices of the head
    weights: Floats  # (N, K), summing to 1
    swings: Floats  # (N,) how far it also turns as its anchor does about the eye: 1 for a lash

    def matrix(self, vertex_count: int) -> sparse.csr_array:
        return interpolation_matrix(self.corners, self.weights, vertex_count)

    def taken(self, rows: Ints) -> "Anchors":
        return Anchors(self.corners[rows], self.weights[rows], self.swings[rows])


def anchors_at(model: MorphableModel, roots: Floats) -> Anchors:
    """Anchors at (N, 3) points that lie on the skin of the model's mean."""
    # The vertices of a hair's ring share a root, and come one after another.
    is_new = np.append(True, (np.diff(roots, axis=0) != 0.0).any(axis=1))
    hits, rows = _mean_skin(model).closest(roots[is_new], _CANDIDATES), np.cumsum(is_new) - 1
    corners = model.skin_triangles[hits.triangles]
    return Anchors(corners[rows], hits.weights[rows], np.zeros(len(roots)))


@derived
def _mean_skin(model: MorphableModel) -> Surface:
    return Surface(model.mean, model.skin_triangles)


def swung(arms: Floats, roots: Floats, moves: Floats, swings: Floats, eyes: Floats) -> Floats:
    """The (N, 3) moves of points at `arms` from their `roots`, when those make `moves`.

    `eyes` are the centres of both eyeballs, or none. All are in one frame, of any unit.
    """
    if len(eyes) != 2 or not swings.any():
        return moves
    axis: Floats = unit(eyes[0] - eyes[1])
    before: Floats = np.cross(axis, roots - eyes[0])
    after, across = before + np.cross(axis, moves), np.cross(axis, arms)
    turns: Floats = np.cross(before, after)
    angles = (swings * np.arctan2(dot(turns, axis), dot(before, after)))[:, None]
    return moves + np.sin(angles) * across + (1.0 - np.cos(angles)) * np.cross(axis, across)


def following_keys(
    arms: Floats,
    roots: Floats,
    moves: Iterable[tuple[str, Floats]],
    swings: Floats,
    eyes: Floats,
    least: float = IDLE_MM,
) -> dict[str, Floats]:
    """A part's keys, from each name and the (N, 3) `moves` of its roots, as `swung` has them.

    A key that moves no point further than `least` is left out.
    """
    keys = (
        (name, swung(arms, roots, own, swings, eyes))
        for name, own in moves
        if _LEVERAGE * lengths(own).max(initial=0.0) > least
    )
    return {name: own for name, own in keys if lengths(own).max() > least}


@dataclass(frozen=True, eq=False)
class Part:
    name: str
    mesh: Mesh  # in the head's frame, in mm
    materials: tuple[Material, ...]
    slots: Ints  # (F,) each face's material
    anchors: Anchors


def joined(name: str, parts: Sequence[Part]) -> Part:
    """One part of several, which all have UVs."""
    meshes, materials = (
        [p.mesh for p in parts],
        list(dict.fromkeys(m for p in parts for m in p.materials)),
    )
    firsts = np.cumsum([0, *(len(mesh.vertices) for mesh in meshes)])
    polygons = Polygons(
        np.concatenate(
            [first + m.polygons.corners for first, m in zip(firsts, meshes, strict=False)]
        ),
        np.concatenate([mesh.polygons.sizes for mesh in meshes]),
    )
    uvs = np.concatenate([mesh.uvs for mesh in meshes if mesh.uvs is not None])
    slots = [np.array([materials.index(m) for m in part.materials])[part.slots] for part in parts]
    anchors = Anchors(
        np.concatenate([part.anchors.corners for part in parts]),
        np.concatenate([part.anchors.weights for part in parts]),
        np.concatenate([part.anchors.swings for part in parts]),
    )
    mesh = Mesh(np.concatenate([mesh.vertices for mesh in meshes]), polygons, uvs)
    return Part(name, mesh, tuple(materials), np.concatenate(slots), anchors)


def sheets(points: Floats, *, is_tube: bool = False) -> Mesh:
    """Quads over N grids of (N, rows, columns, 3) points. A tube's last column joins its first.

    U runs along the columns and v along the rows, and the quads face towards u x v.
    """
    count, rows, columns = points.shape[:3]
    numbers = np.arange(count * rows * columns).reshape(count, rows, columns)
    numbers = np.dstack([numbers, numbers[..., :1]]) if is_tube else numbers
    uvs = np.dstack(np.meshgrid(np.linspace(0, 1, numbers.shape[2]), np.linspace(0, 1, rows)))

    def quads(grid: np.ndarray) -> np.ndarray:
        corners = [grid[:, :-1, :-1], grid[:, :-1, 1:], grid[:, 1:, 1:], grid[:, 1:, :-1]]
        return np.stack(corners, axis=3)

    polygons = Polygons.uniform(quads(numbers).reshape(-1, 4))
    return Mesh(
        points.reshape(-1, 3), polygons, np.tile(quads(uvs[None]).reshape(-1, 2), (count, 1))
    )


def strands(curves: Floats, radii: Floats, beside: Floats) -> Mesh:
    """Hairs along (N, P, 3) curves, with (N, P) radii. `beside` (N, 3) lies across each of them."""
    along = unit(np.gradient(curves, axis=1))
    first = unit(np.cross(beside[:, None], along))
    second, turns = np.cross(along, first), 2.0 * np.pi * np.arange(STRAND_SIDES) / STRAND_SIDES
    rings = np.cos(turns)[:, None] * first[:, :, None] + np.sin(turns)[:, None] * second[:, :, None]
    return sheets(curves[:, :, None] + radii[..., None, None] * rings, is_tube=True)


def along_line(line: Ints, shape: Floats, shares: Floats) -> Anchors:
    """Anchors at those shares of the length of a line of the head's vertices."""
    ends = np.append(0.0, np.cumsum(lengths(np.diff(shape[line], axis=0))))
    places = np.interp(shares * ends[-1], ends, np.arange(len(line)))
    first = places.astype(np.int64).clip(max=len(line) - 2)
    weights = np.column_stack([1.0 + first - places, places - first, 0.0 * places])
    return Anchors(line[first[:, None] + [0, 1, 1]], weights, np.ones(len(shares)))
