"""Meshes that share a topology: checking them, and aligning them."""

from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np

from ..geometry import (
    Bools,
    Floats,
    Ints,
    Mesh,
    best_similarity,
    directed_edges,
    edge_codes,
    lengths,
)
from ..runtime import HeadMorphError

_LARGEST_SIZE_RATIO = 1.8  # people differ by less, and units by 2.5 or more


@dataclass(frozen=True, eq=False)
class Examples:
    """NaN stands for a vertex or a colour that an example lacks."""

    names: tuple[str, ...]
    shapes: Floats  # (N, V, 3)
    colours: Floats | None = None  # (N, V, 3)

    @classmethod
    def of(cls, meshes: Mapping[str, Mesh], topology: Mesh, owner: str) -> "Examples":
        """`owner` names the mesh whose `topology` they must have."""
        for name, mesh in meshes.items():
            _check_topology(name, mesh, topology, owner)
        shapes = np.array([mesh.vertices for mesh in meshes.values()])
        shapes[~np.isfinite(shapes).all(axis=2)] = np.nan
        colours = None
        if sum(mesh.colours is not None for mesh in meshes.values()) > 1:
            none = np.full(shapes.shape[1:], np.nan, np.float32)
            colours = np.array([none if m.colours is None else m.colours for m in meshes.values()])
            colours[np.isnan(shapes)] = np.nan
        return cls(tuple(meshes), shapes, colours)

    @property
    def seen(self) -> Bools:
        return ~np.isnan(self.shapes[..., 0])

    def subset(self, rows: Ints) -> "Examples":
        colours = None if self.colours is None else self.colours[rows]
        return Examples(tuple(self.names[row] for row in rows), self.shapes[rows], colours)

    def aligned(self, reference: Floats) -> "Examples":
        """Generalised Procrustes analysis, keeping their sizes, in the frame of `reference`."""
        seen, mean = self.seen, reference
        for _ in range(3):
            shapes = np.array(
                [
                    _onto(shape, mean, name)
                    for shape, name in zip(self.shapes, self.names, strict=True)
                ]
            )
            with np.errstate(invalid="ignore"):
                mean = np.nansum(shapes, axis=0) / seen.sum(axis=0)[:, None]
            mean = _onto(mean, reference, "the mean")
        return replace(self, shapes=shapes)

    def sizes(self, reference: Floats) -> Floats:
        """(N,) how many times as large as `reference` each is. One in another unit is refused."""
        sizes = []
        for name, shape in zip(self.names, self.shapes, strict=True):
            shared = _shared(shape, reference, name)
            ours, theirs = (
                lengths(s[shared] - s[shared].mean(axis=0)).mean() for s in (shape, reference)
            )
            sizes.append(ours / theirs)
        usual = np.sort(sizes)[(len(sizes) - 1) // 2]
        for name, size in zip(self.names, sizes, strict=True):
            if not usual / _LARGEST_SIZE_RATIO < size < usual * _LARGEST_SIZE_RATIO:
                raise HeadMorphError(
                    f"{name} is {size / usual:.3g} times the size of the others. "
                    "Give them all one unit."
                )
        return np.array(sizes)


def check_enough(names: list[str] | tuple[str, ...], least: int = 2) -> None:
    if len(names) < least:
        found = f"only {', '.join(names)}" if names else "none"
        raise HeadMorphError(f"A model needs at least {least} examples, and there is {found}.")


def _check_topology(name: str, mesh: Mesh, topology: Mesh, owner: str) -> None:
    advice = "Register them to one mesh, or use `learn` for raw scans."
    if len(mesh.vertices) != len(topology.vertices):
        raise HeadMorphError(
            f"{name} has {len(mesh.vertices)} vertices, but {owner} has "
            f"{len(topology.vertices)}. {advice}"
        )
    if len(mesh.polygons) and not mesh.polygons.is_same(topology.polygons):
        # Triangulating it, or leaving out the faces at a hole, keeps most of its edges.
        ours, theirs = (_edge_codes(m) for m in (mesh, topology))
        if np.isin(ours, theirs).mean() < 0.6:
            raise HeadMorphError(f"{name} has other faces than {owner}. {advice}")


def _edge_codes(mesh: Mesh) -> Ints:
    return edge_codes(directed_edges(mesh.polygons.triangles), len(mesh.vertices))


def _shared(shape: Floats, reference: Floats, name: str) -> Bools:
    shared = ~np.isnan(shape[:, 0] + reference[:, 0])
    if shared.sum() < 4:
        raise HeadMorphError(
            f"{name} has almost no vertex in common with the others. Leave it out."
        )
    return shared


def _onto(shape: Floats, reference: Floats, name: str) -> Floats:
    shared = _shared(shape, reference, name)
    return best_similarity(shape[shared], reference[shared], scaled=False).apply(shape)
