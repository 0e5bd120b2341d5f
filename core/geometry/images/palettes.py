"""The colours of a scan, wherever it keeps them."""

from collections.abc import Callable, Mapping, Sized
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..arrays import Floats, Ints, interpolated
from ..mesh import Mesh, Palette
from .sampling import sample_picture


@dataclass(frozen=True, eq=False)
class TexturePalette:
    uvs: Floats  # (T, 3, 2) with v upwards
    slots: Ints  # (T,) which picture each triangle has. One with none is grey.
    # Each gives its RGB from the top row down, in floats or bytes, and is asked only if needed.
    pictures: Mapping[int, Callable[[], NDArray[Any]]]

    def __len__(self) -> int:
        return len(self.slots)

    def __call__(self, triangles: Ints, weights: Floats) -> Floats:
        places = np.nan_to_num(interpolated(weights, self.uvs[triangles]))
        places = np.where((places < -1e-3) | (places > 1.001), places % 1.0, places)
        colours, slots = np.full((len(triangles), 3), 0.5), self.slots[triangles]
        for slot in self.pictures.keys() & set(np.unique(slots).tolist()):
            picture, (u, v) = self.pictures[slot](), places[slots == slot].T
            seen = sample_picture(picture, u * picture.shape[1], (1.0 - v) * picture.shape[0])
            colours[slots == slot] = seen[:, :3] / (255 if picture.dtype == np.uint8 else 1)
        return colours


def palette_of_mesh(mesh: Mesh) -> Palette | None:
    """Its own, or else that of its vertices' colours."""
    colours, triangles = mesh.colours, mesh.polygons.triangles
    is_stale = isinstance(mesh.palette, Sized) and len(mesh.palette) != len(triangles)
    if mesh.palette is not None and not is_stale:
        return mesh.palette
    if colours is None:
        return None
    if not len(triangles):
        return lambda points, weights: interpolated(weights, colours[points])
    return lambda chosen, weights: interpolated(weights, colours[triangles[chosen]])


def joined_palettes(palettes: list[Palette | None], counts: list[int]) -> Palette:
    """Of meshes with so many triangles, one after the other. One with no palette is grey."""
    ends = np.cumsum(counts)

    def joined(triangles: Ints, weights: Floats) -> Floats:
        colours = np.full((len(triangles), 3), 0.5)
        for palette, start, end in zip(palettes, [0, *ends], ends, strict=False):
            own = (triangles >= start) & (triangles < end)
            if palette is not None and own.any():
                colours[own] = palette(triangles[own] - start, weights[own])
        return colours

    return joined
