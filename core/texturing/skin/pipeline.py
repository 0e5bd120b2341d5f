"""A head's skin maps, as a sequence of steps."""

from collections.abc import Generator, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property, partial

import numpy as np
from numpy.typing import NDArray

from ...formats import encode_texture
from ...geometry import Floats, Ints, Mesh
from ...model import MorphableModel
from ...runtime import Progress, on_one_thread, relabelled, shown_as
from ..canvas import Canvas
from ..sheets import Layout, check_canvas
from ..surfaces import SURFACES
from .appearance import Appearance
from .captured import CapturedSkin
from .normals import Slopes
from .painter import SkinPainter
from .places import usual_places
from .zones import zones_of

Picture = NDArray[np.uint8]
SKIN_SIZE = 2048  # pixels by default, at which a texel of the face is about 0.25 mm
_TEXELS_AT_ONCE = 1 << 16  # keeps the layers in the processor's cache
_PAINTING_SHARE = 0.8  # of the time. The rest goes to the normals and the padding.
_EYEBALL = np.array([[SURFACES["Sclera"].roughness], [1.0]])  # its roughness and occlusion
_ON_FACE = 0.5  # of the sun's zone: the skin whose texels set how fine the detail may be


@dataclass(frozen=True, eq=False)
class SkinMaps:
    """Each list has a picture for each sheet of the layout, whose first row is at v = 0."""

    layout: Layout
    colours: list[Picture]  # sRGB
    roughness: list[Picture]  # one channel
    occlusion: list[Picture]  # one channel
    normals: list[Picture]  # in tangent space, with green up

    @cached_property
    def pngs(self) -> dict[str, list[bytes]]:
        """By the name of the field. `encodings` fills it."""
        return {}

    def encodings(self) -> Iterator[list[bytes]]:
        """One kind of map at a time, each of which takes a step."""
        for kind in ("colours", "roughness", "occlusion", "normals"):
            self.pngs[kind] = [encode_texture(picture) for picture in getattr(self, kind)]
            yield self.pngs[kind]


def skin_steps(
    model: MorphableModel,
    mesh: Mesh,
    layout: Layout,
    size: int,
    appearance: Appearance,
    captured: CapturedSkin | None = None,
    relief: Sequence[Picture] = (),
) -> Generator[Progress, None, SkinMaps]:
    """Paint skin in the UVs of a `mesh` that has the model's vertices, in any shape.

    What was `captured` is kept and completed. `relief` is a scan's normal map for each sheet, of
    any size, to which the pores are added.
    """
    check_canvas(mesh, size)
    usual = Mesh(usual_places(model), mesh.polygons, mesh.uvs)
    return on_one_thread(_steps(model, usual, layout, size, appearance, captured, relief))


def _steps(
    model: MorphableModel,
    mesh: Mesh,
    layout: Layout,
    size: int,
    appearance: Appearance,
    captured: CapturedSkin | None,
    relief: Sequence[Picture],
) -> Generator[Progress, None, SkinMaps]:
    yield (progress := _progress(layout, 0, 0.0))
    slopes, sun = Slopes(mesh, size), zones_of(model).sun[mesh.polygons.triangles[:, 0]]
    texel_mm = float(np.median(slopes.texel_mm[sun >= _ON_FACE * sun.max()]))
    yield progress
    painter = SkinPainter(model, appearance, texel_mm, captured)
    maps = SkinMaps(layout, [], [], [], [])
    for number, sheet in enumerate(layout.sheets):
        canvas = Canvas(mesh, sheet, size, _TEXELS_AT_ONCE)
        steps = _sheet_steps(painter, slopes, number, canvas, relief[number] if relief else None)
        looks, normals = yield from relabelled(steps, partial(_progress, layout, number))
        maps.colours.append(looks[..., :3])
        maps.roughness.append(looks[..., 3:4])
        maps.occlusion.append(looks[..., 4:])
        maps.normals.append(normals)
    return maps


def _progress(layout: Layout, sheet: int, share: float) -> Progress:
    return Progress(progress=(sheet + share) / len(layout.sheets), stage="Painting the skin")


def _sheet_steps(
    painter: SkinPainter, slopes: Slopes, sheet: int, canvas: Canvas, relief: Picture | None
) -> Generator[float, None, tuple[Picture, Picture]]:
    """Yield the share that is done. Return colour, roughness and occlusion as one, and normals."""
    size, painted = canvas.size, list[tuple[Ints, Ints]]()
    looks, heights = np.zeros((size**2, 5), np.uint8), np.zeros((size**2, 1), np.float32)
    for done, strip in enumerate(canvas.strips()):
        yield _PAINTING_SHARE * done / canvas.strip_count
        strip, balls, colours = painter.paint_eyeballs(strip)
        looks[balls] = _as_bytes(np.vstack([colours.T, np.broadcast_to(_EYEBALL, (2, len(balls)))]))
        texels, occlusion = painter.paint(sheet, strip, size)
        looks[strip.texels] = _as_bytes(np.vstack([texels.colours, texels.roughness, occlusion]))
        heights[strip.texels, 0] = texels.heights
        painted.append((strip.texels.astype(np.int32), strip.triangles.astype(np.int32)))
    looks = yield from shown_as(canvas.padding_steps(looks), _PAINTING_SHARE)
    heights = yield from shown_as(canvas.padding_steps(heights), _PAINTING_SHARE)
    normals = np.zeros((size**2, 3), np.uint8)
    for own, triangles in painted:
        yield _PAINTING_SHARE
        under = None if relief is None else _nearest(relief, own, size)
        normals[own] = slopes.normals(heights[..., 0], own, triangles, under)
    return looks, (yield from shown_as(canvas.padding_steps(normals), 1.0))


def _as_bytes(rows: Floats) -> Picture:
    return (255.0 * rows.clip(0.0, 1.0) + 0.5).astype(np.uint8).T


def _nearest(picture: Picture, texels: Ints, size: int) -> Picture:
    rows, columns = np.divmod(texels, size)
    return picture[rows * len(picture) // size, columns * picture.shape[1] // size]
