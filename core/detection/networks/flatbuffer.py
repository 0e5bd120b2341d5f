"""The parts of FlatBuffers and FlexBuffers that a TFLite file uses.

Nothing here guards against a damaged file, since only files with a known hash are read.
"""

import struct
from typing import Any

import numpy as np
from numpy.typing import NDArray

_FLEX_FLOAT, _FLEX_INT_VECTOR = 3, 11


class Table:
    """A field is asked for by its place in the schema."""

    def __init__(self, content: bytes, start: int) -> None:
        self.content, self.start = content, start
        listing = start - self._read("i", start)  # its size, the table's, and each field's offset
        count = self._read("H", listing) // 2 - 2
        self._offsets = struct.unpack_from(f"<{count}H", content, listing + 4)
        self._numbers: dict[int, int] = {}  # a layer asks for its options each time that it runs

    @classmethod
    def root(cls, content: bytes) -> "Table":
        return cls(content, struct.unpack_from("<I", content)[0])

    def number(self, field: int, kind: str = "i") -> int:
        if field not in self._numbers:
            place = self._place(field)
            self._numbers[field] = self._read(kind, place) if place else 0
        return self._numbers[field]

    def table(self, field: int) -> "Table | None":
        place = self._place(field)
        return Table(self.content, self._followed(place)) if place else None

    def array(self, field: int, kind: str = "<i4") -> NDArray[Any]:
        first, count = self._vector(field)
        return np.frombuffer(self.content, kind, count, first)

    def tables(self, field: int) -> list["Table"]:
        first, count = self._vector(field)
        return [Table(self.content, self._followed(first + 4 * n)) for n in range(count)]

    def _vector(self, field: int) -> tuple[int, int]:
        if not (place := self._place(field)):
            return 0, 0
        start = self._followed(place)
        return start + 4, self._read("I", start)

    def _place(self, field: int) -> int:
        """0 for a field that is left at its default."""
        offset = self._offsets[field] if field < len(self._offsets) else 0
        return offset and self.start + offset

    def _followed(self, place: int) -> int:
        return place + self._read("I", place)

    def _read(self, kind: str, place: int) -> int:
        return struct.unpack_from("<" + kind, self.content, place)[0]


def flex_map(content: bytes) -> dict[str, Any]:
    """A map of numbers and vectors of whole numbers, as a custom operator has for its options."""

    def whole(place: int, width: int) -> int:
        return int.from_bytes(content[place : place + width], "little")

    root = len(content) - 2 - content[-1]
    start, width = root - whole(root, content[-1]), 1 << (content[-2] & 3)
    count, key_width = whole(start - width, width), whole(start - 2 * width, width)
    keys = start - 3 * width - whole(start - 3 * width, width)
    entries: dict[str, Any] = {}
    for index in range(count):
        key, place = keys + index * key_width, start + index * width
        name = content[key - whole(key, key_width) :].partition(b"\0")[0].decode()
        kind, size = divmod(content[start + count * width + index], 4)
        if kind == _FLEX_INT_VECTOR:
            first, size = place - whole(place, width), 1 << size
            entries[name] = np.frombuffer(content, f"<i{size}", whole(first - size, size), first)
        elif kind == _FLEX_FLOAT:
            entries[name] = float(np.frombuffer(content, f"<f{width}", 1, place)[0])
        else:
            entries[name] = whole(place, width)
    return entries
