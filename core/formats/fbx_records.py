"""The tree of records in a binary FBX, read so that what is not changed is written as it was."""

import struct
import zlib
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..runtime import HeadMorphError

_MAGIC = b"Kaydara FBX Binary  \0\x1a\0"
_START = len(_MAGIC) + 4  # after the version
_WIDE_VERSION = 7500  # from which a record's offsets have 64 bits
_NUMBERS = {"B": "?", "C": "b", "Z": "b", "Y": "h", "I": "i", "L": "q", "F": "f", "D": "d"}
_ARRAYS = {"b": "?", "c": "i1", "i": "<i4", "l": "<i8", "f": "<f4", "d": "<f8"}
_FOOT, _END = 20, 140  # bytes of the footer, before and after its padding


@dataclass(eq=False)
class Record:
    """Indexing reads or sets a value, which keeps its type: a number, text or an array."""

    name: str
    fields: list[bytes]  # each is a letter for its type, and then its encoded value
    children: list["Record"] | None  # None if it has no list, not even an empty one

    def each(self, *path: str) -> Iterator["Record"]:
        """The records that those names lead to."""
        for child in self.children or ():
            if child.name == path[0]:
                yield from child.each(*path[1:]) if path[1:] else (child,)

    def properties(self, *names: str) -> list["Record"]:
        """Those of its named properties. Their values start at index 4."""
        return [own for own in self.each("Properties70", "P") if own[0] in names]

    def __getitem__(self, index: int) -> Any:
        kind, data = chr(self.fields[index][0]), self.fields[index][1:]
        if kind in _NUMBERS:
            return struct.unpack(f"<{_NUMBERS[kind]}", data)[0]
        if kind in _ARRAYS:
            is_packed = struct.unpack_from("<I", data, 4)[0]
            raw = zlib.decompress(data[12:]) if is_packed else data[12:]
            return np.frombuffer(raw, _ARRAYS[kind]).copy()
        return data[4:].decode(errors="surrogateescape") if kind == "S" else data[4:]

    def __setitem__(self, index: int, value: Any) -> None:
        kind = chr(self.fields[index][0])
        if kind in _NUMBERS:
            data = struct.pack(f"<{_NUMBERS[kind]}", value)
        elif kind in _ARRAYS:
            packed = zlib.compress(np.asarray(value, _ARRAYS[kind]).tobytes(), 1)
            data = struct.pack("<3I", np.size(value), 1, len(packed)) + packed
        else:
            raw = value.encode(errors="surrogateescape") if kind == "S" else value
            data = struct.pack("<I", len(raw)) + raw
        self.fields[index] = kind.encode() + data


class FbxFile:
    def __init__(self, content: bytes) -> None:
        if not content.startswith(_MAGIC):
            raise HeadMorphError("The exporter wrote something other than a binary FBX.")
        is_wide = struct.unpack_from("<I", content, len(_MAGIC))[0] >= _WIDE_VERSION
        self._content, self._header = content, struct.Struct("<3QB" if is_wide else "<3IB")
        children, self._end = self._read_list(_START)
        self.root = Record("", [], children)

    def encoded(self) -> bytes:
        content = bytearray(self._content[:_START])
        self._write_list(self.root.children or [], content)
        content += self._content[self._end : self._end + _FOOT]
        return bytes(content + bytes(16 - len(content) % 16) + self._content[-_END:])

    def _read_list(self, at: int) -> tuple[list[Record], int]:
        """The records up to an empty header, and the place after that."""
        content, records = self._content, list[Record]()
        while True:
            end, count, _, length = self._header.unpack_from(content, at)
            at += self._header.size
            if not end:
                return records, at
            name, fields, at = content[at : at + length].decode(), [], at + length
            for _ in range(count):
                fields.append(content[at : at + self._field_size(at)])
                at += len(fields[-1])
            records.append(Record(name, fields, self._read_list(at)[0] if at < end else None))
            at = end

    def _field_size(self, at: int) -> int:
        kind = chr(self._content[at])
        if kind in _NUMBERS:
            return 1 + struct.calcsize(f"<{_NUMBERS[kind]}")
        before = 9 if kind in _ARRAYS else 1  # the bytes that come before its length
        return before + 4 + int(struct.unpack_from("<I", self._content, at + before)[0])

    def _write_list(self, records: list[Record], content: bytearray) -> None:
        for record in records:
            start, name, fields = len(content), record.name.encode(), b"".join(record.fields)
            content += bytes(self._header.size) + name + fields
            if record.children is not None:
                self._write_list(record.children, content)
            sizes = (len(content), len(record.fields), len(fields), len(name))
            self._header.pack_into(content, start, *sizes)
        content += bytes(self._header.size)
