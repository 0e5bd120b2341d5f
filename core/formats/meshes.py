"""Reading and writing meshes and point clouds, by the file's extension."""

import io
import re
from pathlib import Path

import numpy as np

from ..errors import HeadMorphError
from ..geometry.mesh import Mesh, Polygons
from .files import FilePath, decode_text, read_bytes, write_files
from .obj import format_obj, parse_obj
from .ply import format_ply
from .xyz import parse_xyz

READABLE = (".obj", ".ply", ".stl", ".gltf", ".glb", ".off", ".xyz")
WRITABLE = (".obj", ".ply")
_PARSERS = {".obj": parse_obj, ".xyz": parse_xyz}
_GLTF_COMPRESSION = rb'"extensionsRequired"\s*:\s*\[[^\]]*(draco|meshopt)'


def read_mesh(path: FilePath) -> Mesh:
    """Everything in an OBJ, PLY, STL, glTF, OFF or XYZ file as one mesh, in the file's frame."""
    check_readable(path)
    return parse_mesh(read_bytes(path), Path(path))


def check_readable(path: FilePath) -> None:
    if Path(path).suffix.lower() not in READABLE:
        raise HeadMorphError(
            f"Cannot read {path}: the type is unknown. Export it as one of {', '.join(READABLE)}."
        )


def parse_mesh(content: bytes, path: Path) -> Mesh:
    try:
        parse = _PARSERS.get(path.suffix.lower())
        mesh = parse(decode_text(content)) if parse else _parse_with_trimesh(content, path)
        if not len(mesh.vertices):
            raise HeadMorphError("It holds no points.")
    except HeadMorphError as error:
        raise HeadMorphError(f"Cannot read {path}. {error} Export it again.") from error
    return mesh


def write_mesh(mesh: Mesh, path: FilePath) -> None:
    """Write OBJ (with UVs) or PLY, atomically. Both keep the vertex order and the polygons."""
    write_files({Path(path): encode_mesh(mesh, path)})


def encode_mesh(mesh: Mesh, path: FilePath) -> bytes:
    check_writable(path)
    return format_ply(mesh) if Path(path).suffix.lower() == ".ply" else format_obj(mesh).encode()


def check_writable(path: FilePath) -> None:
    if Path(path).suffix.lower() not in WRITABLE:
        raise HeadMorphError(f"Cannot write {path}: end the name with {' or '.join(WRITABLE)}.")


def _parse_with_trimesh(content: bytes, path: Path) -> Mesh:
    kind = path.suffix[1:].lower()
    try:
        # Imported late: it is slow to load, and Blender, which has importers, does without it.
        import trimesh
    except ImportError as error:
        raise HeadMorphError(f"Reading .{kind} needs the trimesh package.") from error
    if kind in ("gltf", "glb") and re.search(_GLTF_COMPRESSION, content):
        raise HeadMorphError("Its geometry is compressed: turn off Draco or meshopt.")
    vertices, triangles = [np.empty((0, 3))], [np.empty((0, 3), np.int64)]
    try:
        scene = trimesh.load_scene(
            io.BytesIO(content),
            file_type=kind,
            resolver=trimesh.resolvers.FilePathResolver(str(path)),
            process=False,
            skip_materials=True,
            fix_texture=False,
        )
        for node in scene.graph.nodes_geometry:
            matrix, name = scene.graph[node]
            piece = scene.geometry[name]
            if isinstance(piece, trimesh.Trimesh):
                triangles.append(np.reshape(piece.faces, (-1, 3)) + sum(map(len, vertices)))
            if isinstance(piece, trimesh.Trimesh | trimesh.PointCloud):
                vertices.append(piece.vertices @ matrix[:3, :3].T + matrix[:3, 3])
    except Exception as error:  # trimesh has no error type of its own for a damaged file
        raise HeadMorphError(f"It is damaged, or is not {kind.upper()} ({error}).") from error
    mesh = Mesh(np.vstack(vertices), Polygons.uniform(np.vstack(triangles)))
    if kind == "ply":
        _check_ply_is_whole(content, mesh)
    return mesh


def _check_ply_is_whole(content: bytes, mesh: Mesh) -> None:
    """trimesh reads what there is of a text PLY that was cut short, and says nothing."""
    header = content.partition(b"end_header")[0]
    found = {b"vertex": len(mesh.vertices), b"face": len(mesh.polygons)}
    for element, promised in re.findall(rb"element\s+(vertex|face)\s+(\d+)", header):
        if found[element] < int(promised):
            raise HeadMorphError("It is cut short: its header promises more than it holds.")
