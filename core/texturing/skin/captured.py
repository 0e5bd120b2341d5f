"""Skin from a scan or from photos, and what it tells of the person's tone, hair and brows."""

from collections.abc import Sequence
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ...geometry import Floats, Ints, Mesh, Pyramid, interpolated
from ...model import MorphableModel
from ..canvas import Canvas, Strip
from ..coverage import Coverage
from ..sheets import Layout
from .brows import USUAL_BROWS, BrowLines
from .captured_brows import CapturedBrows, read_brows
from .delighting import delighting_gains
from .tones import nearest_tone
from .zones import zones_of

_SURVEY_SIZE = 192  # texels: enough to tell each vertex's colour
_LIKE_SKIN = 0.22  # in logarithms: a scalp whose colour is so near the skin's is bald
_CHEEKS = 0.6  # of the sun's zone, above which the skin tells the tone
_HAIR = 0.75  # how much is painted on a scalp that has any: a short cut
_NEUTRAL = {
    "redness": 0.5,
    "freckles": 0.0,
    "lip_colour": None,
    "stubble": 0.0,
    "hair_curl": 0.3,
    "hairline": 0.15,
    "brow_thickness": 0.5,
    "brow_arch": 0.5,
    "lash_length": 0.4,
    "iris": None,
}


class CapturedSkin:
    """`pictures` are sRGB, one for each sheet of the `layout` of the `mesh`'s UVs.

    Without a `coverage`, they are taken to be right everywhere.
    """

    def __init__(
        self,
        model: MorphableModel,
        mesh: Mesh,
        layout: Layout,
        pictures: Sequence[NDArray[Any]],
        coverage: Coverage | None = None,
    ) -> None:
        self._model, self._mesh, self._layout = model, mesh, layout
        self._pictures = [Pyramid(picture) for picture in pictures]
        self._coverage = coverage or Coverage(np.ones(len(model.mean)), None, is_lit=False)
        self.cover = self._coverage.shares

    def colours(self, sheet: int, strip: Strip, size: int) -> Floats:
        """The (3, N) colours at the texels of a map that is `size` wide."""
        picture = self._pictures[sheet]
        if (picture.size == size).all():
            own = picture.whole.reshape(-1, 3).take(strip.texels, axis=0).T
            return own / np.float32(255.0 if own.dtype == np.uint8 else 1.0)
        rows, columns = np.divmod(strip.texels, size)
        pixels = (np.column_stack([columns, rows]) + 0.5) * (picture.size / size)
        return picture.sample(pixels, picture.size.max() / size).T

    def gains(self, keep_light: bool) -> Floats:
        """The (V, 3) factors that take the light out of the colours, if they have any in them."""
        is_wanted = self._coverage.is_lit and not keep_light
        return self._delighting if is_wanted else np.ones((len(self.cover), 3))

    @cached_property
    def brows(self) -> CapturedBrows | None:
        return read_brows(self._model, self.cover, self._at)

    @cached_property
    def controls(self) -> dict[str, Any]:
        """The fields of `Appearance` that the capture tells, or that are best left neutral."""
        scalp, seen, is_bald = self._coverage.scalp, dict[str, Any](), False
        if self.brows:
            seen = {"hair_colour": self.brows.colour, "brow_colour": self.brows.colour}
        if scalp is not None:
            is_bald = np.abs(np.log(np.add(scalp, 0.05) / (self.tone + 0.05))).max() < _LIKE_SKIN
            seen |= {} if is_bald else {"hair_colour": scalp}
        return (
            _NEUTRAL | seen | {"tone": nearest_tone(self.tone), "hair": 0.0 if is_bald else _HAIR}
        )

    @cached_property
    def tone(self) -> Floats:
        """The (3,) colour of the cheeks and the nose."""
        zones = zones_of(self._model)
        weights = zones.skin * (zones.sun > _CHEEKS * zones.sun.max()) * (self.cover + 1e-3)
        return np.median(self._at_vertices[weights >= 0.5 * weights.max()], axis=0)

    @cached_property
    def _delighting(self) -> Floats:
        return delighting_gains(self._model, self._at_vertices, self.cover, self.tone)

    @cached_property
    def _at_vertices(self) -> Floats:
        """The (V, 3) mean colour around each vertex."""
        corners = self._mesh.polygons.triangles
        own = self._at(np.repeat(np.arange(len(corners)), 3), np.tile(np.eye(3), (len(corners), 1)))
        sums = np.zeros((len(self.cover), 4))
        sums[corners.ravel(), :3], sums[corners.ravel(), 3] = 0.01 * own, 0.01
        for number, sheet in enumerate(self._layout.sheets):
            for strip in Canvas(self._mesh, sheet, _SURVEY_SIZE, _SURVEY_SIZE**2).strips():
                colours = self.colours(number, strip, _SURVEY_SIZE).T
                sums += strip.barycentric.T @ np.column_stack([colours, np.ones(len(colours))])
        return sums[:, :3] / sums[:, 3:].clip(1e-9)

    def _at(self, triangles: Ints, weights: Floats) -> Floats:
        """The (N, 3) colours at points of the mesh."""
        assert self._mesh.uvs is not None
        uvs = interpolated(weights, self._mesh.uvs[self._mesh.polygons.corner_triangles[triangles]])
        colours = np.zeros((len(triangles), 3))
        for sheet, picture in zip(self._layout.sheets, self._pictures, strict=True):
            own = np.isin(triangles, sheet.triangles)
            colours[own] = picture.sample((uvs[own] - sheet.tile) * picture.size)
        return colours


def brow_lines_of(captured: CapturedSkin | None) -> BrowLines:
    return captured.brows.lines if captured and captured.brows else USUAL_BROWS
