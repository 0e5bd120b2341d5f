"""Reading and writing meshes and point clouds, by the file's extension."""

import io
import re
from collections.abc import Iterable, Mapping
from pathlib import Path, PurePath

import numpy as np

from ..geometry import Mesh, Polygons
from ..runtime import HeadMorphError
from .companions import buffer_files
from .files import FilePath, decode_text, read_bytes, write_files
from .limits import MOST_POINTS, check_count
from .obj import format_obj, parse_obj
from .ply import format_ply, parse_ply
from .tables import as_number
from .xyz import parse_xyz

READABLE = (".obj", ".ply", ".stl", ".gltf", ".glb", ".off", ".xyz")
WRITABLE = (".obj", ".ply")
_PARSERS = {".obj": parse_obj, ".xyz": parse_xyz}
_GLTF_COMPRESSION = rb'"extensionsRequired"\s*:\s*\[[^\]]*(draco|meshopt)'


def read_mesh(path: FilePath) -> Mesh:
    """Everything in an OBJ, PLY, STL, glTF, OFF or XYZ file as one mesh, in the file's frame."""
    check_readable(path)
    content = read_bytes(path)
    buffers = {uri: read_bytes(file) for uri, file in buffer_files(content, Path(path)).items()}
    return parse_mesh(content, str(path), buffers)


def mesh_files(paths: Iterable[Path]) -> list[Path]:
    """The paths, with each folder replaced by the meshes in it."""
    files = []
    for path in paths:
        inside = sorted(path.iterdir()) if path.is_dir() else None
        meshes = [p for p in inside or () if p.suffix.lower() in READABLE and p.name[0] != "."]
        if inside is not None and not meshes:
            raise HeadMorphError(f"{path} holds no mesh: no {', '.join(READABLE)}.")
        files += meshes or [path]
    return list({path.resolve(): path for path in files}.values())


def check_readable(path: FilePath) -> None:
    if Path(path).suffix.lower() not in READABLE:
        raise HeadMorphError(
            f"Cannot read {path}: the type is unknown. Export it as one of {', '.join(READABLE)}."
        )


def parse_mesh(content: bytes, name: str, companions: Mapping[str, bytes]) -> Mesh:
    """`companions` are the other files that it names. No disk is read."""
    suffix = PurePath(name).suffix.lower()
    try:
        mesh = _parsed(content, suffix, companions)
        check_count(
            len(mesh.vertices),
            "points",
            6 * MOST_POINTS if suffix == ".stl" else MOST_POINTS,
        )
        if not len(mesh.vertices):
            raise HeadMorphError("It holds no points.")
    except HeadMorphError as error:
        raise HeadMorphError(f"Cannot read {name}. {error} Export it again.") from error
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


def _parsed(content: bytes, suffix: str, companions: Mapping[str, bytes]) -> Mesh:
    if suffix == ".ply":
        return parse_ply(content)
    if suffix not in _PARSERS:
        return _parse_with_trimesh(content, suffix[1:], companions)
    check_count(content.count(b"\nv " if suffix == ".obj" else b"\n") - 100, "points", MOST_POINTS)
    return _PARSERS[suffix](decode_text(content))


class _Buffers(dict[str, bytes]):
    def __missing__(self, uri: str) -> bytes:
        raise HeadMorphError(f"Its buffer '{uri}' is not in its folder.")


def _parse_with_trimesh(content: bytes, kind: str, companions: Mapping[str, bytes]) -> Mesh:
    try:
        # Imported late: it is slow to load, and Blender, which has importers, does without it.
        import trimesh
    except ImportError as error:
        raise HeadMorphError(f"Reading .{kind} needs the trimesh package.") from error
    if kind in ("gltf", "glb") and re.search(_GLTF_COMPRESSION, content):
        raise HeadMorphError("Its geometry is compressed: turn off Draco or meshopt.")
    _check_claims(content, kind)
    vertices, triangles = [np.empty((0, 3))], [np.empty((0, 3), np.int64)]
    try:
        scene = trimesh.load_scene(
            io.BytesIO(content),
            file_type=kind,
            resolver=_Buffers(companions),
            process=False,
            skip_materials=True,
        )
        for node in scene.graph.nodes_geometry:
            matrix, name = scene.graph[node]
            piece = scene.geometry[name]
            if isinstance(piece, trimesh.Trimesh):
                triangles.append(np.reshape(piece.faces, (-1, 3)) + sum(map(len, vertices)))
            if isinstance(piece, trimesh.Trimesh | trimesh.PointCloud):
                vertices.append(piece.vertices @ matrix[:3, :3].T + matrix[:3, 3])
    except HeadMorphError:
        raise
    except Exception as error:  # trimesh has no error type of its own for a damaged file
        raise HeadMorphError(f"It is damaged, or is not {kind.upper()} ({error}).") from error
    return Mesh(np.vstack(vertices), Polygons.uniform(np.vstack(triangles)))


def _check_claims(content: bytes, kind: str) -> None:
    """trimesh makes room for whatever a glTF claims, and takes a cut STL for an empty one."""
    if kind == "stl" and not re.match(rb"\s*solid.*\s+(facet|endsolid)", content, re.IGNORECASE):
        count = int.from_bytes(content[80:84], "little")
        if len(content) != 84 + 50 * count:
            raise HeadMorphError(f"It is damaged or cut short: it promises {count:,} triangles.")
    if kind in ("gltf", "glb"):
        end = 20 + int.from_bytes(content[12:16], "little") if kind == "glb" else len(content)
        counts = re.findall(rb'"count"\s*:\s*([\d.eE+]+)', content[:end])
        claimed = sum(min(as_number(count.decode()) or 0.0, 1e18) for count in counts)
        check_count(int(claimed), "values in its arrays", 10 * MOST_POINTS)
