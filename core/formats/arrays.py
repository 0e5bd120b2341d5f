"""What the readers share: numbers from text or bytes, colours, and faces from their indices."""

import re
import warnings
from typing import Any

import numpy as np
from numpy.typing import DTypeLike, NDArray

from ..geometry import Floats, Ints, Mesh, Polygons
from ..runtime import HeadMorphError

CUT_SHORT = "It is damaged or cut short: its header promises more than it holds."
# As Microsoft's C libraries print them: -nan(ind), 1.#QNAN0, -1.#IND00, 1.#INF.
_WINDOWS_NAN = re.compile(r"nan\(\w*\)|1[.,]#(?:[QS]NAN|IND|INF|[QIJ]O?)\w*", re.IGNORECASE)


def with_plain_nans(text: str) -> str:
    is_suspect = any(mark in text for mark in (".#", ",#", "n(", "N("))
    return _WINDOWS_NAN.sub("nan", text) if is_suspect else text


def numbers_in(text: str) -> Floats:
    """Those of a text that holds nothing else, split by white space."""
    if text.isspace():
        return np.zeros(0)
    with warnings.catch_warnings():
        warnings.simplefilter("error", DeprecationWarning)
        try:
            return np.fromstring(with_plain_nans(text), sep=" ")
        except (ValueError, DeprecationWarning) as error:
            raise HeadMorphError("It is damaged: it holds something other than numbers.") from error


def packed(content: bytes, kind: DTypeLike, count: int, offset: int = 0) -> NDArray[Any]:
    if count < 0 or offset + count * np.dtype(kind).itemsize > len(content):
        raise HeadMorphError(CUT_SHORT)
    return np.frombuffer(content, kind, count, offset)


def unit_colours(values: NDArray[Any]) -> Floats:
    """Files hold colours from 0 to 1, to 255 or to 65535."""
    peak = np.nanmax(values, initial=0)
    return values.astype(np.float32) / (1.0 if peak <= 1.001 else 255.0 if peak <= 255 else 65535.0)


def surface_of(corners: NDArray[Any], sizes: NDArray[Any], strips: Ints) -> Polygons:
    """Without the points and lines among the faces. In `strips`, -1 starts a strip anew."""
    corners, sizes = corners.astype(np.int64), sizes.astype(np.int64)
    if sizes.min(initial=0) < 0 or sizes.sum(dtype=float) != len(corners):
        raise HeadMorphError("It is damaged: its faces' sizes do not add up.")
    if sizes.min(initial=3) < 3:
        corners, sizes = corners[np.repeat(sizes >= 3, sizes)], sizes[sizes >= 3]
    if not len(strips):
        return Polygons(corners, sizes)
    places = np.arange(max(len(strips) - 2, 0))
    triangles = strips[places[:, None] + np.arange(3)]
    is_even = (places - np.maximum.accumulate(np.where(strips[places] < 0, places, -1))) % 2 == 1
    triangles = np.where(is_even[:, None], triangles, triangles[:, [1, 0, 2]])
    triangles = triangles[
        ((triangles >= 0) & (triangles != np.roll(triangles, 1, axis=1))).all(axis=1)
    ]
    return Polygons(np.append(corners, triangles), np.append(sizes, np.full(len(triangles), 3)))


def joined_strips(corners: NDArray[Any], sizes: NDArray[Any]) -> Ints:
    return np.insert(corners.astype(np.int64), np.cumsum(sizes.astype(np.int64)), -1)


def joined_meshes(pieces: list[Mesh]) -> Mesh:
    """With UVs and colours if all have them."""
    if not pieces:
        raise HeadMorphError("It holds no points.")

    def stacked(arrays: list[Any]) -> Floats | None:
        return None if any(array is None for array in arrays) else np.vstack(arrays)

    starts = np.cumsum([0, *(len(piece.vertices) for piece in pieces)])
    corners = [p.polygons.corners + start for p, start in zip(pieces, starts, strict=False)]
    return Mesh(
        np.vstack([piece.vertices for piece in pieces]),
        Polygons(np.concatenate(corners), np.concatenate([p.polygons.sizes for p in pieces])),
        stacked([piece.uvs for piece in pieces]),
        stacked([piece.colours for piece in pieces]),
    )
