"""VTK's XML format for surfaces, .vtp: text, base64 or appended bytes, compressed or not."""

import base64
import lzma
import re
import zlib
from dataclasses import dataclass
from itertools import pairwise
from typing import Any
from xml.etree import ElementTree

import numpy as np
from numpy.typing import NDArray

from ...geometry import Mesh
from ...runtime import HeadMorphError
from ..arrays import CUT_SHORT, joined_meshes, joined_strips, numbers_in, packed, surface_of
from ..limits import MOST_POINTS, check_count

_UNPACKERS: dict[str, Any] = {
    "vtkZLibDataCompressor": zlib.decompressobj,
    "vtkLZMADataCompressor": lzma.LZMADecompressor,
}


@dataclass(frozen=True)
class _Store:
    root: ElementTree.Element
    appended: bytes
    is_raw: bool

    def values(self, array: ElementTree.Element) -> NDArray[Any]:
        if array.get("format") == "ascii":
            return numbers_in(array.text or "")
        if array.get("format") == "binary":
            content = _from_base64((array.text or "").encode())
        else:
            start = int(array.attrib["offset"])
            offsets = (int(other.get("offset", 0)) for other in self.root.iter("DataArray"))
            content = self.appended[start : min((n for n in offsets if n > start), default=None)]
            content = content if self.is_raw else _from_base64(content)
        return np.frombuffer(self._unpacked(content), self._typed(array.attrib["type"]))

    def _typed(self, name: str) -> np.dtype[Any]:
        is_big = self.root.get("byte_order") == "BigEndian"
        return np.dtype(name.lower()).newbyteorder(">" if is_big else "<")

    def _unpacked(self, content: bytes) -> bytes:
        word = self._typed(self.root.get("header_type", "UInt32"))
        compressor = self.root.get("compressor")
        count = int(packed(content, word, 1)[0])  # of bytes, or of compressed blocks
        if not compressor:
            return packed(content, "u1", count, word.itemsize).tobytes()
        if compressor not in _UNPACKERS:
            raise HeadMorphError(f"It is packed by {compressor}. Choose zlib or no compression.")
        _, full, _, *sizes = packed(content, word, 3 + count).tolist()
        check_count(count * full, "bytes in an array", 96 * MOST_POINTS)
        ends = np.cumsum([(3 + count) * word.itemsize, *sizes]).tolist()
        blocks = (content[start:end] for start, end in pairwise(ends))
        return b"".join(_UNPACKERS[compressor]().decompress(b, max(full, 1)) for b in blocks)


def _from_base64(text: bytes) -> bytes:
    """An array's header may be encoded by itself, with padding of its own."""
    return b"".join(map(base64.b64decode, re.findall(rb"[^=]+=*", b"".join(text.split()))))


def parse_vtp(content: bytes) -> Mesh:
    appended, is_raw = b"", False
    if found := re.search(rb"<AppendedData([^>]{0,200})>\s*_", content):
        appended, is_raw = content[found.end() : content.rfind(b"</Appended")], b"raw" in found[1]
        content = content[: found.start()] + b"</VTKFile>"
    if b"<!ENTITY" in content:
        raise HeadMorphError("It defines XML entities, which VTK never does.")
    store = _Store(ElementTree.fromstring(content), appended, is_raw)
    return joined_meshes([_piece(piece, store) for piece in store.root.iterfind("PolyData/Piece")])


def _piece(piece: ElementTree.Element, store: _Store) -> Mesh:
    def values(path: str) -> NDArray[Any]:
        array = piece.find(path)
        return np.zeros(0) if array is None else store.values(array)

    def cells(kind: str) -> tuple[NDArray[Any], NDArray[Any]]:
        corners, ends = (values(f"{kind}/*[@Name='{n}']") for n in ("connectivity", "offsets"))
        return corners, np.diff(ends.astype(np.int64), prepend=0)

    vertices, colours = values("Points/DataArray").reshape(-1, 3), None
    if len(vertices) != int(piece.attrib["NumberOfPoints"]):
        raise HeadMorphError(CUT_SHORT)
    for array in piece.iterfind("PointData/*[@type='UInt8']"):
        if array.get("NumberOfComponents") in ("3", "4"):
            colours = store.values(array).reshape(len(vertices), -1)[:, :3] / 255
    return Mesh(
        vertices, surface_of(*cells("Polys"), joined_strips(*cells("Strips"))), None, colours
    )
