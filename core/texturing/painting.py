"""A texture from colours that are known on part of a mesh."""

from collections.abc import Generator, Iterator
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy import ndimage

from ..formats import encode_texture
from ..geometry import Floats, Mesh, sample_picture
from ..model import MorphableModel, outer_skin
from ..runtime import HeadMorphError, Notice, map_steps
from .canvas import Canvas, Strip
from .coverage import Coverage
from .eyes import EyeColours, EyeFronts, eye_colours
from .filling import filling, scalp_colour
from .lids import with_bare_lids
from .sheets import Layout, check_canvas

_EDGE_SHARE = 0.006  # of the picture: about half an edge of the face
_AMPLE_SIZE = 600  # pixels: so many texels tell each vertex's mean colour


@dataclass(frozen=True, eq=False)
class Texture:
    layout: Layout
    pictures: list[Floats]  # (size, size, 3) sRGB for each sheet, whose first row is at v = 0
    eyes: EyeColours | None = None  # if the source showed them
    warnings: tuple[Notice, ...] = ()  # about the source. The layout has its own.
    coverage: Coverage | None = None  # of a head

    @cached_property
    def pngs(self) -> list[bytes]:
        return [encode_texture(picture) for picture in self.pictures]

    def encodings(self) -> Iterator[list[bytes]]:
        yield self.pngs

    @property
    def picture(self) -> Floats:
        if len(self.pictures) > 1:
            raise HeadMorphError(
                f"The mesh's UVs need {len(self.pictures)} pictures, for their tiles or overlaps. "
                "Texture it in Blender or with the command, or unwrap it into one square."
            )
        return self.pictures[0]


class Painting:
    """Paint every strip, and then finish it. A `model` is the mesh's own, if it is a head."""

    def __init__(
        self,
        mesh: Mesh,
        model: MorphableModel | None,
        layout: Layout,
        size: int,
        texels_at_once: int,
        *,
        is_modelled: bool = False,
    ) -> None:
        check_canvas(mesh, size)
        self._mesh, self._model, self._layout, self._size = mesh, model, layout, size
        self._is_modelled = is_modelled  # its colours are a model's own, and not captured
        self.canvases = [Canvas(mesh, sheet, size, texels_at_once) for sheet in layout.sheets]
        self.strip_count = sum(canvas.strip_count for canvas in self.canvases)
        self._painted: list[tuple[int, Strip, Floats, Floats]] = []

    def strips(self) -> Iterator[tuple[int, Strip]]:
        """Each with the number of its sheet."""
        return ((n, strip) for n, canvas in enumerate(self.canvases) for strip in canvas.strips())

    def paint(self, sheet: int, strip: Strip, colours: Floats, trust: Floats) -> None:
        self._painted.append((sheet, strip, colours.astype("f4"), trust.astype("f4")))

    def usual_detail(self, strip: Strip) -> Floats:
        """(N, 3) what the model's mean texture has between the vertices of the skin, if any."""
        if self._model is None or self._detail is None:
            return np.zeros((1, 3))
        rows, columns = (np.array(np.divmod(strip.texels, self._size)) + 0.5) * (
            len(self._detail) / self._size
        )
        skin = strip.barycentric @ outer_skin(self._model)
        return skin[:, None] * sample_picture(self._detail, columns, rows)

    @cached_property
    def _detail(self) -> Floats | None:
        model, uvs = self._model, self._mesh.uvs
        if model is None or model.colouring is None or model.colouring.texture is None:
            return None
        if uvs is None or model.uvs is None or not np.allclose(uvs, model.uvs, atol=1e-4):
            return None
        texture = model.colouring.texture / np.float32(255.0)
        return texture - ndimage.gaussian_filter(texture, _EDGE_SHARE * len(texture), axes=(0, 1))

    def finishing_steps(
        self, fills: Floats | None = None, coverage: Coverage | None = None
    ) -> Generator[None, None, Texture]:
        """Gaps are filled along the surface, so no seam of the UVs shows.

        `fills` replace what `filling` would make of the painted colours, and `coverage` says what
        those really show.
        """
        fronts = None if self._model is None else EyeFronts(self._model, self._mesh.vertices)
        seen = fronts.colours_of([painted[1:] for painted in self._painted]) if fronts else None
        yield
        known, cover = self._at_vertices()
        fills = filling(self._mesh, self._model, known, cover) if fills is None else fills
        if self._model is not None and not self._is_modelled:
            yield
            fills = with_bare_lids(self._model, self._mesh.vertices, fills, known)
            scanned = Coverage(fills[:, 3], scalp_colour(self._model, known, cover), is_lit=True)
            coverage = (
                replace(coverage, shares=coverage.shares * fills[:, 3]) if coverage else scanned
            )
        fills = fills.astype(np.float32)
        pictures = [np.zeros((self._size**2, 3), np.float32) for _ in self.canvases]

        def finish(painted: tuple[int, Strip, Floats, Floats]) -> None:
            sheet, strip, colours, trust = painted
            fill = strip.barycentric @ fills
            fill[:, :3] += self.usual_detail(strip)
            colours = fill[:, :3] + trust[:, None] * fill[:, 3:] * (colours - fill[:, :3])
            if fronts:
                own, directions = fronts.under(strip)
                colours[own] = eye_colours(directions, seen or EyeColours())
            pictures[sheet][strip.texels] = colours.clip(0.0, 1.0)

        yield from map_steps(finish, self._painted)
        for sheet, canvas in enumerate(self.canvases):
            pictures[sheet] = yield from canvas.padding_steps(pictures[sheet])
        return Texture(self._layout, pictures, seen, coverage=coverage)

    def _at_vertices(self) -> tuple[Floats, Floats]:
        """Each vertex's mean colour, and the share of it that has one: NaN if it has no texel."""
        sums = np.zeros((len(self._mesh.vertices), 5))
        few = slice(None, None, max(self._size // _AMPLE_SIZE, 1) ** 2)
        for _, strip, colours, trust in self._painted:
            shares = trust[few, None]
            sums += strip.barycentric[few].T @ np.hstack(
                [shares * colours[few], shares, np.ones_like(shares)]
            )
        cover = sums[:, 3] / np.where(sums[:, 4] > 0.0, sums[:, 4], np.nan)
        return sums[:, :3] / np.maximum(sums[:, 3:4], 1e-9), cover
