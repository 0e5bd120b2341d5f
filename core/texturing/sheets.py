"""Which pictures a mesh's UVs need: one for each UDIM tile, and more where materials overlap."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from ..expressions import eyes_of
from ..geometry import (
    Bools,
    Floats,
    Ints,
    Mesh,
    covered_pixels,
    major_pieces,
)
from ..model import MorphableModel
from ..runtime import Code, HeadMorphError, Notice
from .surfaces import SURFACES, face_surfaces

LARGEST_SIZE = 4096  # pixels: 8192 would take four times the memory
_MOST_SHEETS = 16  # each is a whole picture in memory
_UDIM_COLUMNS = 10
_ON_EDGE = 1e-3  # of a tile: a face that reaches less far into it is only touching
# Overlaps are counted on a grid of this size, which is shifted off any regular layout's edges.
_TRIAL_PIXELS, _TRIAL_SHIFT, _OVERLAP_SHARE = 256, (0.137, 0.291), 0.01


@dataclass(frozen=True, eq=False)
class Sheet:
    """One picture to paint."""

    image: int  # the tiles of one image share it
    tile: tuple[int, int]
    triangles: Ints  # of the mesh. Where they overlap, the later one has the texel.

    @property
    def udim(self) -> int:
        return 1001 + self.tile[0] + _UDIM_COLUMNS * self.tile[1]


@dataclass(frozen=True, eq=False)
class Layout:
    sheets: tuple[Sheet, ...]
    images: dict[int, int]  # for each material slot that is painted, its image
    warnings: tuple[Notice, ...]
    guests: tuple[
        int, ...
    ] = ()  # the slots of small, loose parts that have room in the first image


def check_canvas(mesh: Mesh, size: int) -> None:
    if mesh.uvs is None:
        raise HeadMorphError("The mesh has no UVs to hold a texture. Unwrap it first.")
    if not 16 <= size <= LARGEST_SIZE:
        raise HeadMorphError(f"A texture is 16 to {LARGEST_SIZE} pixels wide, not {size}.")


def layout_of(
    mesh: Mesh,
    model: MorphableModel | None = None,
    slots: Ints | None = None,
    names: Sequence[str] = (),
) -> Layout:
    """`slots` (F,) are each face's material, and `names` theirs. A `model` is the mesh's own."""
    check_canvas(mesh, LARGEST_SIZE)
    assert mesh.uvs is not None
    if slots is None:
        slots = np.zeros(len(mesh.polygons), np.int64) if model is None else face_surfaces(model)
        names = () if model is None else list(SURFACES)
    slots, uvs = np.repeat(slots, mesh.polygons.sizes - 2), mesh.uvs[mesh.polygons.corner_triangles]
    if not np.isfinite(uvs).all():
        raise HeadMorphError("Some of the mesh's UVs are not numbers. Unwrap it again.")
    is_major, ranks = _major_triangles(mesh, model), _signed_areas(uvs)
    if not np.abs(ranks[is_major]).sum() > _TRIAL_PIXELS**-2:
        raise HeadMorphError("The mesh's UVs have no area. Unwrap it first.")
    # Of a mirrored layout's two halves, one has all of the texture rather than each a part.
    ranks = 2 * is_major + (ranks * np.sign(ranks[is_major].sum() + 1e-9) > 0.0)
    tiles = _tiles(uvs, is_major)

    def label(slot: int) -> str:
        return f"'{names[slot]}'" if slot < len(names) and names[slot] else f"material {slot + 1}"

    images, taken, warnings = dict[int, int](), list[Bools](), list[Notice]()
    for slot in np.unique(slots[is_major]).tolist():
        counts = np.array([_cover(uvs[is_major & (slots == slot)] - tile) for tile in tiles])
        own, allowed = counts > 0, _OVERLAP_SHARE * (counts > 0).sum() + 1
        if (counts > 1).sum() > allowed:
            said = (
                f"The UVs of {label(slot)} overlap on {(counts > 1).sum() / own.sum():.0%} of "
                "their area, where one part shows another's texture. Unwrap it without overlaps."
            )
            warnings.append(Notice(Code.OVERLAPPING_UVS, said))
        is_free = [(own & other).sum() <= allowed for other in taken]
        images[slot] = [*is_free, True].index(True)
        taken += [own] if images[slot] == len(taken) else []
        taken[images[slot]] = taken[images[slot]] | own

    # A model's inner parts have their place in its atlas, though their materials are plain.
    image_of = np.array([images.get(s, -1 if model is None else 0) for s in range(slots.max() + 1)])
    sheets = [
        Sheet(image, tile, chosen[np.argsort(ranks[chosen], kind="stable")])
        for image in range(len(taken))
        for tile in tiles
        if is_major[chosen := np.flatnonzero((image_of[slots] == image) & _is_on(uvs, tile))].any()
    ]
    if len(sheets) > _MOST_SHEETS:
        raise HeadMorphError(
            f"The UVs need {len(sheets)} pictures, and the limit is {_MOST_SHEETS}. Unwrap the "
            "mesh into fewer tiles."
        )
    is_own = _with_room(uvs, slots, is_major, sheets)
    if model is None:
        warnings += _left_out(slots, is_major, is_own, label)
    guests = np.setdiff1d(slots[is_own], slots[~is_own]).tolist()
    return Layout(tuple(sheets), images, tuple(warnings), tuple(guests))


def _major_triangles(mesh: Mesh, model: MorphableModel | None) -> Bools:
    """(T,) those that are worth a picture: the skin, and eyeballs that have room beside it."""
    triangles, count = mesh.polygons.triangles, len(mesh.vertices)
    if model is not None:
        balls = np.concatenate([[], *(eye.ball for eye in eyes_of(model))])
        return (~model.loose | np.isin(np.arange(count), balls))[triangles[:, 0]]
    return major_pieces(mesh.vertices, triangles)[triangles[:, 0]]


def _signed_areas(uvs: Floats) -> Floats:
    (a, b), (c, d) = (uvs[:, 1] - uvs[:, 0]).T, (uvs[:, 2] - uvs[:, 0]).T
    return (a * d - b * c) / 2


def _tiles(uvs: Floats, is_major: Bools) -> list[tuple[int, int]]:
    middles = uvs[is_major].mean(axis=1, keepdims=True)
    inner = uvs[is_major] + (middles - uvs[is_major]).clip(-_ON_EDGE, _ON_EDGE)
    cells = np.unique(np.floor(inner.reshape(-1, 2)), axis=0)
    # One tile, wherever it lies, is a plain picture that repeats.
    if len(cells) > 1 and (cells.min() < 0 or cells[:, 0].max() >= _UDIM_COLUMNS):
        raise HeadMorphError(
            "The UVs reach below 0, or past 10 across, where there are no UDIM tiles. Move them "
            "into the tiles."
        )
    if len(cells) > _MOST_SHEETS:
        raise HeadMorphError(
            f"The UVs cover {len(cells)} tiles, and the limit is {_MOST_SHEETS}. Pack them closer."
        )
    return [(int(u), int(v)) for u, v in cells]


def _is_on(uvs: Floats, tile: tuple[int, int]) -> Bools:
    low, high = uvs.min(axis=1) - tile, uvs.max(axis=1) - tile
    return ((low < 1.0) & (high > 0.0)).all(axis=1)


def _cover(uvs: Floats) -> Ints:
    """How many of the (T, 3, 2) triangles lie over each trial pixel of the unit square."""
    corners = _TRIAL_PIXELS * uvs + _TRIAL_SHIFT
    pixels = covered_pixels(corners, _TRIAL_PIXELS, range(_TRIAL_PIXELS))[0]
    return np.bincount(pixels, minlength=_TRIAL_PIXELS**2)


def _with_room(uvs: Floats, slots: Ints, is_major: Bools, sheets: list[Sheet]) -> Bools:
    """(T,) the triangles of small, loose parts whose material's UVs lie beside the skin's."""
    is_own = np.zeros(len(uvs), bool)
    for sheet in sheets:
        minor, major = (sheet.triangles[is_major[sheet.triangles] == m] for m in (False, True))
        theirs = _cover(uvs[major] - sheet.tile) > 0
        for slot in np.unique(slots[minor]).tolist():
            ours = _cover(uvs[own := minor[slots[minor] == slot]] - sheet.tile) > 0
            is_own[own] |= (ours & theirs).sum() <= _OVERLAP_SHARE * ours.sum() + 1
    return is_own


def _left_out(
    slots: Ints, is_major: Bools, is_own: Bools, label: Callable[[int], str]
) -> list[Notice]:
    """For the small, loose parts that get no texture, or another's."""
    notices = []
    painted = np.isin(slots, slots[is_major])
    if not painted.all():
        kept = ", ".join(map(label, np.unique(slots[~painted]).tolist()))
        said = f"Left as they were, since only small, loose parts have them: {kept}."
        notices.append(Notice(Code.PARTS_NOT_PAINTED, said))
    if (is_wrong := painted & ~is_major & ~is_own).any():
        shared = ", ".join(map(label, np.unique(slots[is_wrong]).tolist()))
        said = (
            f"Small, loose parts of {shared} lie over the skin's UVs, or off its tiles, and show "
            "the wrong texture. Give them a material of their own."
        )
        notices.append(Notice(Code.OVERLAPPING_UVS, said))
    return notices
