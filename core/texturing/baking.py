"""Carrying a scan's colours and relief over to the UVs of the mesh that was fitted to it."""

from collections.abc import Generator, Iterator
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from ..fitting import inlier_weights
from ..formats import MeshSource, as_mesh, encode_texture
from ..geometry import (
    Bools,
    ColourSampler,
    Floats,
    Mesh,
    Similarity,
    colour_sampler_of,
    lengths,
    smoothstep,
)
from ..model import MorphableModel
from ..runtime import HeadMorphError, Progress, on_one_thread, run_to_end, shown_as
from .lookups import lookup_of
from .painting import Painting, Texture
from .relief import DISPLACEMENT_MM, ReliefBaker, TangentFrames, shrinkage_steps
from .sheets import Layout, check_canvas, layout_of

NO_COLOURS = "has no texture and no vertex colours. Keep its .mtl and pictures beside it."
_HEAD_DIAGONAL_MM = 390.0  # a mesh with no model is taken to be as large as a head
_REACH_MM = (4.6, 2.3)  # from the mesh: where the scan's colours are not its own, and wholly are
_TEXELS_AT_ONCE = 1 << 15  # keeps a step under 0.2 s
_FLAT = (128, 128, 255), 32768


@dataclass(frozen=True, eq=False)
class Maps:
    """Each list has a picture for each sheet, or is empty. The first row is at v = 0."""

    layout: Layout
    texture: Texture | None
    normals: list[NDArray[np.uint8]]
    displacements: list[NDArray[np.uint16]]
    displacement_range: float  # from black to white, in the mesh's unit

    @cached_property
    def normal_pngs(self) -> list[bytes]:
        return [encode_texture(picture) for picture in self.normals]

    @cached_property
    def displacement_pngs(self) -> list[bytes]:
        return [encode_texture(picture) for picture in self.displacements]

    def encodings(self) -> Iterator[list[bytes]]:
        """One kind of map at a time, each of which takes a step."""
        yield from self.texture.encodings() if self.texture else ()
        yield self.normal_pngs
        yield self.displacement_pngs


def transfer_texture(
    mesh: MeshSource, scan: MeshSource, size: int = 2048, *, model: MorphableModel | None = None
) -> Floats:
    """Return the colours of a `scan` as a texture for a `mesh` that lies on it.

    Each is a Mesh or a path, and both have one frame and unit. The texture is (`size`, `size`, 3)
    sRGB from 0 to 1, and its first row is at v = 0. With the head's `model`, its eyes and mouth are
    painted as such, and stray hair is left out. Raises HeadMorphError if the scan has no colours,
    if the mesh is not on it, or if the mesh's UVs are missing or need several pictures.
    """
    return run_to_end(colour_steps(as_mesh(mesh), as_mesh(scan), size, model)).picture


def colour_steps(
    mesh: Mesh, scan: Mesh, size: int, model: MorphableModel | None
) -> Generator[Progress, None, Texture]:
    if (sampler := colour_sampler_of(scan)) is None:
        raise HeadMorphError(f"The scan {NO_COLOURS}")
    if model is not None and not model.polygons.is_same(mesh.polygons):
        raise HeadMorphError("The mesh is not of that model's topology. Leave the model out.")
    maps = yield from baking_steps(mesh, scan, size, layout_of(mesh, model), model, sampler=sampler)
    assert maps.texture is not None
    return maps.texture


def baking_steps(
    mesh: Mesh,
    scan: Mesh,
    size: int,
    layout: Layout,
    model: MorphableModel | None,
    *,
    sampler: ColourSampler | None = None,
    frames: TangentFrames | None = None,
) -> Generator[Progress, None, Maps]:
    """Both meshes are in one frame. A `sampler` asks for the colours, and `frames` for relief."""
    check_canvas(mesh, size)
    return on_one_thread(_steps(mesh, scan, size, layout, model, sampler, frames))


def _steps(
    mesh: Mesh,
    scan: Mesh,
    size: int,
    layout: Layout,
    model: MorphableModel | None,
    sampler: ColourSampler | None,
    frames: TangentFrames | None,
) -> Generator[Progress, None, Maps]:
    yield (reading := Progress(progress=0.0, stage="Reading the scan"))
    to_mm = _to_mm(mesh.vertices, model)
    mesh, scan = (replace(m, vertices=to_mm.apply(m.vertices)) for m in (mesh, scan))
    lookup = lookup_of(scan, mesh.vertices)
    yield reading
    distances = lookup.find(mesh.vertices).distances
    if not (distances < _REACH_MM[1]).any():
        raise HeadMorphError("No part of the mesh lies on the scan. Fit it first.")
    wanted = np.ones(len(distances)) if model is None else inlier_weights(model, distances)
    baker = None
    if frames is not None:
        shrinkage = yield from shown_as(shrinkage_steps(mesh), reading)
        baker = ReliefBaker(mesh, frames, wanted, shrinkage)
    painting = Painting(mesh, model, layout, size, _TEXELS_AT_ONCE)
    sheets = layout.sheets if baker else ()
    normals = [np.full((size**2, 3), _FLAT[0], np.uint8) for _ in sheets]
    heights = [np.full((size**2, 1), _FLAT[1], np.uint16) for _ in sheets]
    is_near = _near_triangles(mesh, distances)
    for done, (sheet, strip) in enumerate(painting.strips()):
        yield Progress(progress=0.9 * done / painting.strip_count, stage="Baking")
        colours, trust = np.zeros((len(strip.texels), 3)), np.zeros(len(strip.texels))
        if len(own := np.flatnonzero(is_near[strip.triangles])):
            near = strip.taken(own)
            found = lookup.find(near.barycentric @ mesh.vertices)
            if sampler is not None:
                colours[own] = sampler(found.parts, found.weights).clip(0.0, 1.0)
                trust[own] = smoothstep(found.distances, *_REACH_MM)
            if baker:
                relief = baker.of(near, found, lookup)
                normals[sheet][near.texels], heights[sheet][near.texels] = relief
        if sampler is not None:
            painting.paint(sheet, strip, colours, trust)
    filling, texture = Progress(progress=0.9, stage="Filling the gaps"), None
    if sampler is not None:
        texture = yield from shown_as(painting.finishing_steps(), filling)
    yield filling
    for sheet, canvas in enumerate(painting.canvases if baker else ()):
        for maps in (normals, heights):
            maps[sheet] = yield from shown_as(canvas.padding_steps(maps[sheet]), filling)
    return Maps(layout, texture, normals, heights, DISPLACEMENT_MM / to_mm.scale)


def _to_mm(vertices: Floats, model: MorphableModel | None) -> Similarity:
    """To about the size of a head, and to the origin, where single precision is enough."""
    if not np.isfinite(vertices).all() or not np.ptp(vertices, axis=0).any():
        raise HeadMorphError("The mesh has been flattened or damaged.")
    scale = _HEAD_DIAGONAL_MM / float(lengths(np.ptp(vertices, axis=0)))
    if model is not None:
        spreads = (lengths(v - v.mean(axis=0)).mean() for v in (model.mean, vertices))
        scale = float(np.divide(*spreads))
    return Similarity(scale, translation=-scale * vertices.mean(axis=0))


def _near_triangles(mesh: Mesh, distances: Floats) -> Bools:
    """(T,) those that may come within reach of the scan somewhere."""
    corners = mesh.vertices[mesh.polygons.triangles]
    edges = lengths(corners - np.roll(corners, 1, axis=1)).max(axis=1)
    return distances[mesh.polygons.triangles].min(axis=1) < _REACH_MM[0] + 2.0 * edges
