"""PLY, in text and in both byte orders, with its polygons whole."""

import re
import warnings
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..geometry import Floats, Mesh, Polygons
from ..runtime import HeadMorphError
from .limits import MOST_POINTS, check_count

_ORDERS = {"ascii": "=", "binary_little_endian": "<", "binary_big_endian": ">"}
_NAMES = "char uchar short ushort int uint float double "
_NAMES += "int8 uint8 int16 uint16 int32 uint32 float32 float64"
_TYPES = dict(
    zip(_NAMES.split(), 2 * ["i1", "u1", "i2", "u2", "i4", "u4", "f4", "f8"], strict=True)
)
_CUT_SHORT = "It is damaged or cut short: its header promises more than it holds."


@dataclass
class _Element:
    name: str
    count: int
    properties: list[tuple[str, str, str | None]] = field(
        default_factory=list
    )  # name, type, count's


def parse_ply(content: bytes) -> Mesh:
    end = re.search(rb"end_header[ \t]*(\r\n|\n|\r)", content[: 1 << 20])
    if not content.lstrip(b"\xef\xbb\xbf").lower().startswith(b"ply") or end is None:
        raise HeadMorphError("It is damaged, or is not PLY: it has no whole header.")
    form, elements = _header(content[: end.start()].decode("latin-1"))
    body = (
        _as_doubles(content[end.end() :]) if form == "ascii" else memoryview(content)[end.end() :]
    )
    found, offset = {}, 0
    for element in elements:
        found[element.name], offset = _columns(body, offset, element, form)
    if not {"x", "y", "z"} <= found.get("vertex", {}).keys() or not all(
        isinstance(column, np.ndarray) for column in found["vertex"].values()
    ):
        raise HeadMorphError("Its vertices are not plain rows with x, y and z.")
    with np.errstate(invalid="ignore"):
        vertices = np.column_stack([found["vertex"][axis] for axis in "xyz"])
        return Mesh(vertices, _polygons(found), colours=_colours(found["vertex"]))


def _header(text: str) -> tuple[str, list[_Element]]:
    form, elements = "", []
    for line in text.splitlines():
        match line.split():
            case ["format", form, *_]:
                pass
            case ["element", name, count] if count.isdecimal() and len(count) < 20:
                elements.append(_Element(name, int(count)))
                check_count(
                    int(count), f"{name} rows", MOST_POINTS * (1 if name == "vertex" else 3)
                )
            case ["property", "list", size, kind, name] if elements and {size, kind} <= {*_TYPES}:
                elements[-1].properties.append((name, _TYPES[kind], _TYPES[size]))
            case ["property", kind, name] if elements and kind in _TYPES:
                elements[-1].properties.append((name, _TYPES[kind], None))
            case ["element" | "property", *_]:
                raise HeadMorphError(f"It is damaged: its header has the line '{line[:60]}'.")
    if form not in _ORDERS:
        raise HeadMorphError("It is damaged: its header names no known format.")
    return form, elements


def _as_doubles(text: bytes) -> memoryview:
    """Text then reads like a binary file in which every number is a double."""
    with warnings.catch_warnings():
        warnings.simplefilter("error", DeprecationWarning)
        try:
            return memoryview(np.fromstring(text.replace(b",", b"."), sep=" ").tobytes())
        except (ValueError, DeprecationWarning) as error:
            raise HeadMorphError("It is damaged: it holds something other than numbers.") from error


def _columns(
    body: memoryview, offset: int, element: _Element, form: str
) -> tuple[dict[str, Any], int]:
    """Each property's values, or for a list its (values, sizes); and where the element ends."""

    def typed(kind: str) -> np.dtype[Any]:
        return np.dtype("f8" if form == "ascii" else _ORDERS[form] + kind)

    runs, left, window = [], element.count if element.properties else 0, element.count
    while left:
        # Rows mostly have lists as long as the row before, so they are read a run at a time.
        layout = _row_layout(body, offset, element, typed)
        rows = np.frombuffer(
            body, layout, min(left, window, (len(body) - offset) // layout.itemsize), offset
        )
        is_like = np.ones(len(rows) + 1, bool)
        for sizes in (rows[name] for name in layout.names or () if name.startswith("size")):
            is_like[:-1] &= sizes == sizes[0]
        is_like[-1] = False
        runs.append(rows[: is_like.argmin()])
        offset, left, window = (
            offset + runs[-1].nbytes,
            left - len(runs[-1]),
            2 * len(runs[-1]) + 16,
        )
    columns: dict[str, Any] = {}
    for index, (name, _, size) in enumerate(element.properties):
        fields = [f"value{index}", f"size{index}"][: 2 if size else 1]
        joined = [np.concatenate([run[f].ravel() for run in runs] or [np.zeros(0)]) for f in fields]
        columns[name] = tuple(joined) if size else joined[0]
    return columns, offset


def _row_layout(body: memoryview, offset: int, element: _Element, typed: Any) -> np.dtype[Any]:
    fields: list[tuple[Any, ...]] = []
    for index, (_, kind, size) in enumerate(element.properties):
        length = 1.0
        if size:
            if offset + typed(size).itemsize > len(body):
                raise HeadMorphError(_CUT_SHORT)
            length = float(np.frombuffer(body, typed(size), 1, offset)[0])
            offset += typed(size).itemsize
            fields.append((f"size{index}", typed(size)))
        if not 0 <= length * typed(kind).itemsize <= min(len(body) - offset, 2**31 - 2**20):
            raise HeadMorphError(_CUT_SHORT)
        offset += int(length) * typed(kind).itemsize
        fields.append((f"value{index}", typed(kind), (int(length),)))
    return np.dtype(fields)


def _polygons(found: dict[str, dict[str, Any]]) -> Polygons:
    def lists(element: str) -> tuple[NDArray[Any], ...]:
        columns = found.get(element, {})
        values = columns.get("vertex_indices", columns.get("vertex_index"))
        return values if isinstance(values, tuple) else tuple(np.zeros((2, 0)))

    (corners, sizes), (strips, lengths) = lists("face"), lists("tristrips")
    if sizes.min(initial=3) < 3:
        corners, sizes = corners[np.repeat(sizes >= 3, sizes.astype(np.int64))], sizes[sizes >= 3]
    if not len(strips):
        return Polygons(corners, sizes)
    strips, lengths = strips.astype(np.int64), lengths.astype(np.int64)
    strips = np.insert(strips, np.cumsum(lengths), -1)  # which starts a strip anew
    places = np.arange(max(len(strips) - 2, 0))
    triangles = strips[places[:, None] + np.arange(3)]
    is_even = (places - np.maximum.accumulate(np.where(strips[places] < 0, places, -1))) % 2 == 1
    triangles = np.where(is_even[:, None], triangles, triangles[:, [1, 0, 2]])
    triangles = triangles[
        ((triangles >= 0) & (triangles != np.roll(triangles, 1, axis=1))).all(axis=1)
    ]
    return Polygons(np.append(corners, triangles), np.append(sizes, np.full(len(triangles), 3)))


def _colours(columns: dict[str, Any]) -> Floats | None:
    for prefix in ("", "diffuse_"):
        names = [prefix + name for name in ("red", "green", "blue")]
        if set(names) <= columns.keys():
            return unit_colours(np.column_stack([columns[name] for name in names]))
    return None


def unit_colours(values: NDArray[Any]) -> Floats:
    """Files hold colours from 0 to 1, to 255 or to 65535."""
    peak = np.nanmax(values, initial=0)
    return values.astype(np.float32) / (1.0 if peak <= 1.001 else 255.0 if peak <= 255 else 65535.0)


def format_ply(mesh: Mesh) -> bytes:
    """Binary."""
    channels = () if mesh.colours is None else ("red", "green", "blue")
    header = [
        "ply",
        "format binary_little_endian 1.0",
        f"element vertex {len(mesh.vertices)}",
        *(f"property double {axis}" for axis in "xyz"),
        *(f"property uchar {channel}" for channel in channels),
        f"element face {len(mesh.polygons)}",
        "property list uchar int vertex_indices",
        "end_header\n",
    ]
    points = mesh.vertices.astype("<f8").view(np.uint8)
    if mesh.colours is not None:
        points = np.hstack(
            [points, np.rint(255 * np.nan_to_num(mesh.colours).clip(0, 1)).astype(np.uint8)]
        )
    corner_bytes = mesh.polygons.corners.astype("<i4").view(np.uint8)
    faces = np.insert(corner_bytes, 4 * mesh.polygons.starts, mesh.polygons.sizes)
    return "\n".join(header).encode() + points.tobytes() + faces.tobytes()
