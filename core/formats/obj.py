"""Wavefront OBJ, keeping the order of vertices, the polygons and the UVs."""

import re

import numpy as np

from ..geometry import Floats, Ints, Mesh, Polygons
from ..runtime import HeadMorphError
from .arrays import unit_colours, with_plain_nans


def parse_obj(text: str) -> Mesh:
    """Every object in the file, as one mesh. Materials and normals are passed over."""
    # Only these statements run on: a comment or a file's name may end in a folder's backslash.
    text = re.sub(r"#.*", "", with_plain_nans(f"\n{text}"))
    if "\\\n" in text:
        text = re.sub(
            r"(?m)^[ \t]*(?:v|vt|f)[ \t](?:.*\\\n)+", lambda s: s[0].replace("\\\n", " "), text
        )
    vertices, colours = _numbers(text, "v", 3), _colours(text)
    faces = re.findall(_statement("f") + r"(.*)", text)
    sizes = np.fromiter(map(len, map(str.split, faces)), np.int64, len(faces))
    corners = " ".join(faces)
    numbers = _indices(re.sub(r"/\S*", "", corners), text, "v", sizes)
    polygons = Polygons(numbers, sizes)
    polygons.check_indices(len(vertices))

    uv_numbers = re.findall(r"(?<!\S)-?\d+/(-?\d+)", corners)
    if not faces or len(uv_numbers) != len(numbers):
        return Mesh(vertices, polygons, colours=colours)
    uvs, chosen = _numbers(text, "vt", 2), _indices(" ".join(uv_numbers), text, "vt", sizes)
    usable = chosen.min() >= 0 and chosen.max() < len(uvs)
    return Mesh(vertices, polygons, uvs[chosen] if usable else None, colours)


def obj_vertices(text: str) -> Floats:
    return _numbers(f"\n{text}", "v", 3)


def _colours(text: str) -> Floats | None:
    first = re.search(_statement("v") + r"(.*)", text)
    try:
        return (
            unit_colours(_numbers(text, "v", 6)[:, 3:])
            if first and len(first[1].split()) > 5
            else None
        )
    except HeadMorphError:
        return None  # only some vertices have one


def format_obj(mesh: Mesh) -> str:
    # Enough digits for a head in metres that lies kilometres from the origin.
    line, rows = "v %.12g %.12g %.12g", _rounded(mesh.vertices)
    if mesh.colours is not None:
        line, rows = f"{line} %.4f %.4f %.4f", np.hstack([rows, mesh.colours])
    text = f"{line}\n" * len(rows) % tuple(rows.ravel().tolist())
    corner, numbers = " %d", mesh.polygons.corners[:, None] + 1
    if mesh.uvs is not None:
        uvs, chosen = np.unique(mesh.uvs.round(6).view(np.complex128), return_inverse=True)
        text += "vt %.6f %.6f\n" * len(uvs) % tuple(uvs.view(np.float64).tolist())
        corner, numbers = " %d/%d", np.column_stack([numbers, chosen.ravel() + 1])
    faces = "".join(f"f{corner * size}\n" for size in mesh.polygons.sizes.tolist())
    return text + faces % tuple(numbers.ravel().tolist())


def _rounded(vertices: Floats) -> Floats:
    """Eight digits of the mesh's own size, wherever it lies."""
    size = np.ptp(vertices, axis=0).max()
    return vertices.round(8 - int(np.ceil(np.log10(size)))) + 0.0 if size > 0 else vertices


def _statement(keyword: str) -> str:
    """In a text that begins with a line break, which is found far faster than `^` is."""
    return rf"\n[ \t]*{keyword}[ \t]+"


def _numbers(text: str, keyword: str, count: int) -> Floats:
    lines = re.findall(_statement(keyword) + r"(.*)", text)
    if not lines:
        return np.empty((0, count))
    try:
        # Some exporters write numbers in their user's locale.
        dotted = "\n".join(lines).replace(",", ".").split("\n")
        return np.loadtxt(dotted, usecols=range(count), ndmin=2)
    except ValueError as error:
        raise HeadMorphError(f"A '{keyword}' line does not hold {count} numbers.") from error


def _indices(numbers: str, text: str, keyword: str, sizes: Ints) -> Ints:
    """Zero-based indices. A negative one counts back from the face's own place in the file."""
    try:
        indices = np.array(numbers.split(), np.int64)
    except (ValueError, OverflowError) as error:
        raise HeadMorphError("A face holds something other than vertex numbers.") from error
    if len(indices) != sizes.sum():
        raise HeadMorphError("A face has a corner with no vertex number.")
    if (indices >= 0).all():
        return indices - 1
    order = np.array(re.findall(_statement(f"({keyword}|f)"), text))
    defined = np.repeat(np.cumsum(order == keyword)[order == "f"], sizes)
    return np.where(indices < 0, defined + indices, indices - 1)
