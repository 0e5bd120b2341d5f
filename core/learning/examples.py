"""Meshes that share a topology: checking them, and aligning them."""

from collections.abc import Generator, Iterable, Iterator, Mapping
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from ..formats import MeshSource, as_mesh, read_mesh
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
from .colours import vertex_colours

LARGEST_SIZE_RATIO = 1.8  # people differ by less, and units by 2.5 or more
_MOST_DOUBLES = 20_000_000  # coordinates: more are kept in single precision
_ENOUGH_FOR_FRAME, _READ_AT_ONCE = 300, 4  # examples


@dataclass(frozen=True, eq=False)
class Examples:
    """NaN stands for a vertex or a colour that an example lacks."""

    names: tuple[str, ...]
    shapes: Floats  # (N, V, 3)
    colours: Floats | None = None  # (N, V, 3)
    texture: Floats | None = None  # their mean
    textured: tuple[str, ...] = ()  # those that have one of their own

    @property
    def seen(self) -> Bools:
        return ~np.isnan(self.shapes[..., 0])

    def mean(self, reference: Floats) -> Floats:
        """Of the examples, each aligned to `reference`. NaN where none has a vertex."""
        total, counts = np.zeros(reference.shape), np.zeros((len(reference), 1))
        for shape, name in zip(self.shapes, self.names, strict=True):
            aligned = _onto(shape, reference, name)
            total, counts = total + np.nan_to_num(aligned), counts + ~np.isnan(aligned[:, :1])
        return _onto(total / np.where(counts, counts, np.nan), reference, "the mean")

    def aligning_steps(self, reference: Floats) -> Generator[float, None, None]:
        """Generalised Procrustes analysis in place, keeping their sizes, in `reference`'s frame."""
        few = slice(None, None, len(self.names) // _ENOUGH_FOR_FRAME + 1)
        some = Examples(self.names[few], self.shapes[few])
        mean = _onto(some.mean(some.mean(reference)), reference, "the mean")
        mean = np.where(np.isnan(mean), reference, mean) if few.step > 1 else mean
        for row, name in enumerate(self.names):
            if row % _ENOUGH_FOR_FRAME == 0:
                yield row / len(self.names)
            self.shapes[row] = _onto(self.shapes[row], mean, name)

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
            if not usual / LARGEST_SIZE_RATIO < size < usual * LARGEST_SIZE_RATIO:
                raise HeadMorphError(
                    f"{name} is {size / usual:.3g} times the size of the others. "
                    "Give them all one unit."
                )
        return np.array(sizes)


def reading_steps(
    meshes: Mapping[str, MeshSource], template: Mesh | None
) -> Generator[float, None, tuple[Examples, Mesh]]:
    """With their topology: the template's, or else that of the mesh with the most faces."""
    topology, owner, textured = template, "the template", list[str]()
    shapes: Floats = np.empty(0)
    colours: Floats | None = None
    for row, (name, source) in enumerate(meshes.items()):
        mesh = as_mesh(source)
        if row % _READ_AT_ONCE == 0:
            yield row / len(meshes)
        if topology is not None:
            _check_topology(name, mesh, topology, owner)
        if topology is None or (template is None and len(mesh.polygons) > len(topology.polygons)):
            topology, owner = replace(mesh, palette=None), name
        if row == 0:
            is_large = len(meshes) * mesh.vertices.size > _MOST_DOUBLES
            shapes = np.empty((len(meshes), *mesh.vertices.shape), "f4" if is_large else "f8")
        is_seen = np.isfinite(mesh.vertices).all(axis=1, keepdims=True)
        shapes[row] = np.where(is_seen, mesh.vertices, np.nan)
        if (own := vertex_colours(mesh)) is not None:
            colours = np.full(shapes.shape, np.nan, np.float32) if colours is None else colours
            colours[row] = np.where(is_seen, own, np.nan)
        textured += [name] * (mesh.palette is not None)
    if topology is None or not len(topology.polygons):
        raise HeadMorphError(f"{owner} has no faces. Give a template that has them.")
    return Examples(tuple(meshes), shapes, colours, textured=tuple(textured)), topology


class MeshFiles(Mapping[str, Mesh]):
    """Each is read when it is asked for."""

    def __init__(self, paths: Iterable[Path]) -> None:
        self._paths = {str(path): path for path in paths}

    def __getitem__(self, name: str) -> Mesh:
        return read_mesh(self._paths[name])

    def __iter__(self) -> Iterator[str]:
        return iter(self._paths)

    def __len__(self) -> int:
        return len(self._paths)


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
    if (
        len(mesh.polygons)
        and len(topology.polygons)
        and not mesh.polygons.is_same(topology.polygons)
    ):
        # Triangulating it, or leaving out the faces at a hole, keeps most of its edges.
        ours, theirs = (_edge_codes(m) for m in (mesh, topology))
        if max(np.isin(ours, theirs).mean(), np.isin(theirs, ours).mean()) < 0.6:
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
    return best_similarity(shape[shared].astype(float), reference[shared], scaled=False).apply(
        shape
    )
