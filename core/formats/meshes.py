"""Reading and writing meshes and point clouds, by the file's extension."""

from collections.abc import Iterable, Mapping
from dataclasses import replace
from pathlib import Path, PurePath

from ..geometry import Mesh
from ..runtime import HeadMorphError
from .companions import companion_contents
from .files import FilePath, decode_text, read_bytes, write_files
from .images.textures import obj_palette
from .limits import MOST_POINTS, check_count
from .obj import format_obj, parse_obj
from .ply import format_ply, parse_ply
from .scenes import parse_scene
from .xyz import parse_xyz

READABLE = (".obj", ".ply", ".stl", ".gltf", ".glb", ".off", ".xyz")
WRITABLE = (".obj", ".ply")


def read_mesh(path: FilePath) -> Mesh:
    """Everything in an OBJ, PLY, STL, glTF, OFF or XYZ file as one mesh, in the file's frame."""
    check_readable(path)
    content = read_bytes(path)
    return parse_mesh(content, str(path), companion_contents(content, Path(path)))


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
    if suffix not in (".obj", ".xyz"):
        return parse_scene(content, suffix[1:], companions)
    check_count(content.count(b"\nv " if suffix == ".obj" else b"\n") - 100, "points", MOST_POINTS)
    text = decode_text(content)
    if suffix == ".xyz":
        return parse_xyz(text)
    mesh = parse_obj(text)
    return replace(mesh, palette=obj_palette(text, mesh, companions))
