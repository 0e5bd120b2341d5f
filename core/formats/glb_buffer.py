"""The binary half of a .glb that is being written, and the joining of the two halves."""

import json
import struct
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..geometry import Floats

VERTEX_DATA, INDEX_DATA = 34962, 34963
_COMPONENT_TYPES = {"<f4": 5126, "<u4": 5125, "<u2": 5123}
_TYPES = {1: "SCALAR", 2: "VEC2", 3: "VEC3", 4: "VEC4", 16: "MAT4"}


@dataclass
class Buffer:
    content: bytearray = field(default_factory=bytearray)
    views: list[dict[str, Any]] = field(default_factory=list)
    accessors: list[dict[str, Any]] = field(default_factory=list)

    def view(self, content: bytes, target: int | None = None) -> int:
        view = {"buffer": 0, "byteOffset": len(self.content), "byteLength": len(content)}
        self.views.append(view if target is None else view | {"target": target})
        self.content += content + bytes(-len(content) % 4)
        return len(self.views) - 1

    def accessor(
        self, values: NDArray[Any], kind: str = "<f4", target: int | None = VERTEX_DATA
    ) -> int:
        rows = values.astype(kind).reshape(len(values), -1)
        return self._add(rows, kind, {"bufferView": self.view(rows.tobytes(), target)})

    def offsets(self, values: Floats) -> int:
        """An accessor of (N, 3) floats. If most rows are zero, it lists only the others."""
        rows = values.astype("<f4")
        moved = np.flatnonzero(rows.any(axis=1))
        if len(moved) > len(rows) // 2:
            return self.accessor(rows)
        moved = moved if len(moved) else np.arange(1)  # some readers fail on an empty accessor
        indices = moved.astype("<u4")
        listed = {
            "count": len(indices),
            "indices": {
                "bufferView": self.view(indices.tobytes()),
                "componentType": _COMPONENT_TYPES["<u4"],
            },
            "values": {"bufferView": self.view(rows[indices].tobytes())},
        }
        return self._add(rows, "<f4", {"sparse": listed})

    def _add(self, rows: NDArray[Any], kind: str, source: dict[str, Any]) -> int:
        self.accessors.append(
            {
                **source,
                "componentType": _COMPONENT_TYPES[kind],
                "count": len(rows),
                "type": _TYPES[rows.shape[1]],
                "min": rows.min(axis=0).tolist(),
                "max": rows.max(axis=0).tolist(),
            }
        )
        return len(self.accessors) - 1

    def packed(self, tree: dict[str, Any]) -> bytes:
        """The whole file, whose other contents are in `tree`."""
        own = {
            "asset": {"version": "2.0", "generator": "HeadMorph"},
            "accessors": self.accessors,
            "bufferViews": self.views,
            "buffers": [{"byteLength": len(self.content)}],
        }
        return join_chunks(tree | own, self.content)


def join_chunks(tree: dict[str, Any], binary: bytearray) -> bytes:
    """The whole file. `binary` is padded to four bytes already, and has no chunk if it is empty."""
    text = json.dumps(tree, separators=(",", ":")).encode()
    text += b" " * (-len(text) % 4)
    chunks = struct.pack("<I4s", len(text), b"JSON") + text
    if binary:
        chunks += struct.pack("<I4s", len(binary), b"BIN\0") + binary
    return struct.pack("<4sII", b"glTF", 2, 12 + len(chunks)) + chunks
