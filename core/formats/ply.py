"""PLY, in text and in both byte orders, with its polygons whole."""

import re
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..geometry import Floats, Mesh, Polygons
from ..runtime import HeadMorphError
from .arrays import CUT_SHORT, joined_strips, numbers_in, surface_of, unit_colours
from .limits import MOST_POINTS, check_count

_ORDERS = {"ascii": "=", "binary_little_endian": "<", "binary_big_endian": ">"}
_NAMES = "char uchar short ushort int uint float double "
_NAMES += "int8 uint8 int16 uint16 int32 uint32 float32 float64"
_TYPES = dict(
    zip(_NAMES.split(), 2 * ["i1", "u1", "i2", "u2", "i4", "u4", "f4", "f8"], strict=True)
)
_SPLAT_COLOUR = ("f_dc_0", "f_dc_1", "f_dc_2")  # weights of the constant spherical harmonic
_FAINTEST_SPLAT = -1.0  # the logit of 27% opacity; fainter ones are haze around the surface


@dataclass
class _Element:
    name: str
    count: int
    # Each one's name, its type, and for a list the type of its size.
    properties: list[tuple[str, str, str | None]] = field(default_factory=list)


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
    # A list on each vertex, such as the cameras that saw it, is passed over.
    points = {n: c for n, c in found.get("vertex", {}).items() if isinstance(c, np.ndarray)}
    if "packed_position" in points:
        raise HeadMorphError("It holds compressed splats. Turn the compression off.")
    if not {"x", "y", "z"} <= points.keys():
        raise HeadMorphError("Its vertices are not plain rows with x, y and z.")
    with np.errstate(invalid="ignore"):
        vertices, polygons = np.column_stack([points[axis] for axis in "xyz"]), _polygons(found)
        if not len(polygons) and {"opacity", *_SPLAT_COLOUR} <= points.keys():
            return _solid_splats(vertices, points)
        return Mesh(vertices, polygons, colours=_colours(points))


def _solid_splats(centres: Floats, columns: dict[str, Any]) -> Mesh:
    is_solid = columns["opacity"] > _FAINTEST_SPLAT
    harmonics = np.column_stack([columns[name] for name in _SPLAT_COLOUR])[is_solid]
    return Mesh(centres[is_solid], colours=(0.5 + harmonics / np.sqrt(4 * np.pi)).clip(0, 1))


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
            case [word, *_] if "element" in word or "property" in word:
                raise HeadMorphError(f"It is damaged: its header has the line '{line[:60]}'.")
    if form not in _ORDERS:
        raise HeadMorphError("It is damaged: its header names no known format.")
    return form, elements


def _as_doubles(text: bytes) -> memoryview:
    """Text then reads like a binary file in which every number is a double."""
    return memoryview(numbers_in(text.decode("latin-1").replace(",", ".")).tobytes())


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
        offset += runs[-1].nbytes
        left -= len(runs[-1])
        window = 2 * len(runs[-1]) + 16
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
                raise HeadMorphError(CUT_SHORT)
            length = float(np.frombuffer(body, typed(size), 1, offset)[0])
            offset += typed(size).itemsize
            fields.append((f"size{index}", typed(size)))
        if not 0 <= length * typed(kind).itemsize <= min(len(body) - offset, 2**31 - 2**20):
            raise HeadMorphError(CUT_SHORT)
        offset += int(length) * typed(kind).itemsize
        fields.append((f"value{index}", typed(kind), (int(length),)))
    return np.dtype(fields)


def _polygons(found: dict[str, dict[str, Any]]) -> Polygons:
    def lists(element: str) -> tuple[NDArray[Any], ...]:
        columns = found.get(element, {})
        values = columns.get("vertex_indices", columns.get("vertex_index"))
        return values if isinstance(values, tuple) else tuple(np.zeros((2, 0)))

    corners, sizes = lists("face")
    return surface_of(corners, sizes, joined_strips(*lists("tristrips")))


def _colours(columns: dict[str, Any]) -> Floats | None:
    for prefix in ("", "diffuse_"):
        names = [prefix + name for name in ("red", "green", "blue")]
        if set(names) <= columns.keys():
            return unit_colours(np.column_stack([columns[name] for name in names]))
    return None


def format_ply(mesh: Mesh) -> bytes:
    """Binary."""
    channels = () if mesh.colours is None else ("red", "green", "blue")
    # Every reader takes a face's size as one byte, so more are used only where it does not fit.
    size_type = "uchar" if mesh.polygons.sizes.max(initial=0) < 256 else "int"
    header = [
        "ply",
        "format binary_little_endian 1.0",
        f"element vertex {len(mesh.vertices)}",
        *(f"property double {axis}" for axis in "xyz"),
        *(f"property uchar {channel}" for channel in channels),
        f"element face {len(mesh.polygons)}",
        f"property list {size_type} int vertex_indices",
        "end_header\n",
    ]
    points = mesh.vertices.astype("<f8").view(np.uint8)
    if mesh.colours is not None:
        points = np.hstack(
            [points, np.rint(255 * np.nan_to_num(mesh.colours).clip(0, 1)).astype(np.uint8)]
        )
    corner_bytes = mesh.polygons.corners.astype("<i4").view(np.uint8)
    sizes = mesh.polygons.sizes.astype("<" + _TYPES[size_type])
    places = np.repeat(4 * mesh.polygons.starts, sizes.itemsize)
    faces = np.insert(corner_bytes, places, sizes.view(np.uint8))
    return "\n".join(header).encode() + points.tobytes() + faces.tobytes()
