"""The wrinkle map: the furrows that raised brows press into the forehead."""

from collections.abc import Generator
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from ...geometry import Floats, Mesh, smoothstep
from ...model import MorphableModel
from ...runtime import Progress
from ..canvas import Canvas
from ..sheets import Layout
from .appearance import Appearance
from .normals import Slopes
from .places import around, usual_places
from .zones import zones_of

# The keys that raise the brows, and the value of the map's alpha where each one's furrows lie.
WRINKLE_KEYS = {"browOuterUpRight": 0.0, "browInnerUp": 0.5, "browOuterUpLeft": 1.0}
_MOST_PIXELS = 1024  # at which a furrow is five texels wide
_TEXELS_AT_ONCE = 1 << 16
_OUTER_MM = 46.0  # around the chart: where the outer raise alone makes the furrows
# On the chart: the heights at which they begin and are whole, are whole and end; and how far
# around they end and are whole.
_LOWEST_MM, _HIGHEST_MM, _WIDEST_MM = (43.0, 50.0), (88.0, 68.0), (68.0, 42.0)
_SPACING_MM, _ARCH_MM, _ARCH_AROUND_MM = 8.5, 2.2, 30.0  # they arch over each brow
_WAVES, _WAVE_MM, _WANDER_MM = 6, (18.0, 30.0), 0.9  # no two run alike
_DEPTHS_MM = (0.7, 1.4)  # of a child's, and of old skin's
_FLOOR = 0.25  # of a ridge's height: how much its furrow's sharp floor is rounded
_LEVEL = 0.7  # of that height: the mean, which stays level with the skin around


def wrinkle_map_steps(
    model: MorphableModel, mesh: Mesh, layout: Layout, size: int, appearance: Appearance
) -> Generator[Progress, None, list[NDArray[np.uint8]]]:
    """An RGBA picture for each sheet, of at most that size, to overlay on the skin's normal map.

    Its colour is a normal map of the furrows alone. Its alpha runs from the right temple to the
    left, and tells by WRINKLE_KEYS which key makes each of them.
    """
    usual, size = Mesh(usual_places(model), mesh.polygons, mesh.uvs), min(size, _MOST_PIXELS)
    slopes, pictures = Slopes(usual, size), []
    x, y, z = usual.vertices.T
    zones, along = zones_of(model), around(x, y)
    is_forehead = (_extent(along, z) > 0.0) & (zones.skin > 0.0)
    is_touched = is_forehead[mesh.polygons.triangles].any(axis=1)
    fields = np.column_stack([along, z])
    for sheet in layout.sheets:
        yield Progress(progress=1.0, stage="Painting the wrinkles")
        picture, heights = np.full((size**2, 4), 128, np.uint8), np.zeros(size**2, np.float32)
        picture[:, 2] = 255
        own = replace(sheet, triangles=sheet.triangles[is_touched[sheet.triangles]])
        strips = (
            list(Canvas(usual, own, size, _TEXELS_AT_ONCE).strips()) if len(own.triangles) else []
        )
        for strip in strips:
            across, up = (strip.barycentric @ fields).T
            heights[strip.texels] = _heights(across, up, appearance)
            picture[strip.texels, 3] = 255.0 * (0.5 + 0.5 * across / _OUTER_MM).clip(0.0, 1.0)
        for strip in strips:
            picture[strip.texels, :3] = slopes.normals(
                heights.reshape(size, size), strip.texels, strip.triangles, None
            )
        pictures.append(picture.reshape(size, size, 4))
    return pictures


def _extent(along: Floats, z: Floats) -> Floats:
    return (
        smoothstep(z, *_LOWEST_MM)
        * smoothstep(z, *_HIGHEST_MM)
        * smoothstep(np.abs(along), *_WIDEST_MM)
    )


def _heights(along: Floats, z: Floats, appearance: Appearance) -> Floats:
    """Round ridges between sharp furrows, in mm."""
    rng = np.random.default_rng([appearance.seed, 9])
    frequencies = rng.normal(size=(2, 2 * _WAVES)) * np.pi / np.array(_WAVE_MM)[:, None]
    waves = np.sin(np.column_stack([along, z]) @ frequencies + rng.uniform(0.0, 7.0, 2 * _WAVES))
    wander, strength = waves.reshape(-1, 2, _WAVES).sum(axis=2).T / np.sqrt(_WAVES / 2)
    arch = _ARCH_MM * np.sin(0.5 * np.pi * along / _ARCH_AROUND_MM) ** 2
    ridges = np.hypot(np.sin(np.pi * (z - arch + _WANDER_MM * wander) / _SPACING_MM), _FLOOR)
    depth = np.interp(appearance.aged(5.0, 80.0), (0.0, 1.0), _DEPTHS_MM)
    return depth * (1.0 + 0.25 * strength) * _extent(along, z) * (ridges - _LEVEL)
