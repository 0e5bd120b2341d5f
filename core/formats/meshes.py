"""Reading and writing meshes and point clouds, by the file's extension."""

import lzma
import tempfile
import zipfile
import zlib
from collections.abc import Iterable, Mapping
from dataclasses import replace
from pathlib import Path, PurePath

import numpy as np

from ..geometry import Mesh
from ..runtime import HeadMorphError
from .arrays import with_plain_nans
from .companions import companion_contents
from .files import FilePath, as_path, decode_text, read_bytes, write_files
from .glb import MeshNode, format_glb
from .images.textures import obj_sampler
from .limits import MOST_POINTS, check_count
from .obj import format_obj, parse_obj
from .ply import format_ply, parse_ply
from .scans.clouds import parse_cloud
from .scans.pcd import parse_pcd
from .scans.stl import parse_stl
from .scans.vrml import parse_vrml
from .scans.vtk import parse_vtk
from .scans.vtp import parse_vtp
from .scans.zipped import SURFACES, TABLES, is_scan, scan_in, unpack_scan
from .scenes import parse_scene

MeshSource = Mesh | FilePath
READABLE = (*SURFACES, *TABLES, ".zip")
WRITABLE = (".obj", ".ply", ".glb")
_PARSERS = {
    ".ply": parse_ply,
    ".stl": parse_stl,
    ".pcd": parse_pcd,
    ".vtk": parse_vtk,
    ".vtp": parse_vtp,
}
# What numpy, the XML parser and the unpackers raise when a file's parts do not agree.
_DAMAGE = (ArithmeticError, LookupError, RecursionError, SyntaxError, TypeError, ValueError)


def read_mesh(path: FilePath) -> Mesh:
    """Return everything in the file at `path` as one Mesh, in the file's frame and unit.

    The file is an OBJ, PLY, STL, glTF, VRML, VTK, OFF or PCD, a table of points, or a zip of one of
    those. Its colours and textures come along. Raises HeadMorphError if its type is unknown, or it
    is missing, damaged or too large.
    """
    check_readable(path)
    content = read_bytes(path)
    return parse_mesh(content, str(path), companion_contents(content, Path(path)))


def as_mesh(source: MeshSource) -> Mesh:
    """The mesh itself, or the one in that file."""
    return source if isinstance(source, Mesh) else read_mesh(as_path(source, "Mesh"))


def mesh_files(paths: Iterable[Path]) -> list[Path]:
    """The paths, with each folder replaced by the meshes in it."""
    files = []
    for path in paths:
        inside = sorted(path.iterdir()) if path.is_dir() else None
        meshes = [p for p in inside or () if p.name[0] != "." and _holds_scan(p)]
        if inside is not None and not meshes:
            raise HeadMorphError(f"{path} holds no mesh: no {', '.join(READABLE)}.")
        files += meshes or [path]
    return list({path.resolve(): path for path in files}.values())


def _holds_scan(path: Path) -> bool:
    try:
        if path.suffix.lower() != ".zip":
            return is_scan(path, lambda: path.open("rb"))
        with zipfile.ZipFile(path) as archive:
            return bool(scan_in(archive))
    except (HeadMorphError, OSError, RuntimeError, zipfile.BadZipFile, lzma.LZMAError, zlib.error):
        return False


def check_readable(path: FilePath) -> None:
    if as_path(path).suffix.lower() not in READABLE:
        raise HeadMorphError(
            f"Cannot read {path}: the type is unknown. Export it as one of {', '.join(READABLE)}."
        )


def parse_mesh(content: bytes, name: str, companions: Mapping[str, bytes]) -> Mesh:
    """`companions` are the other files that it names. Only a zip touches the disk."""
    suffix = PurePath(name).suffix.lower()
    try:
        with np.errstate(all="ignore"):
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
    except (*_DAMAGE, lzma.LZMAError, zlib.error) as error:
        raise HeadMorphError(
            f"Cannot read {name}. It is damaged ({error!r:.100}). Export it again."
        ) from error
    return mesh


def write_mesh(mesh: MeshSource, path: FilePath) -> None:
    """Write a `mesh`, which is a Mesh or the path of one, as an .obj, a .ply or a .glb.

    The ending of `path` gives the format. An .obj, which has the UVs, and a .ply keep the
    coordinates, the vertex order and the faces. For a .glb the mesh is taken to be in mm with Z up,
    and is written in metres with Y up. The file appears only when it is whole. Raises
    HeadMorphError if the ending is another, or the file cannot be written.
    """
    write_files({as_path(path): encode_mesh(as_mesh(mesh), path)})


def encode_mesh(mesh: Mesh, path: FilePath) -> bytes:
    check_writable(path)
    if Path(path).suffix.lower() == ".glb":
        return format_glb([MeshNode("Head", mesh)])
    return format_ply(mesh) if Path(path).suffix.lower() == ".ply" else format_obj(mesh).encode()


def check_writable(path: FilePath) -> None:
    if Path(path).suffix.lower() not in WRITABLE:
        raise HeadMorphError(f"Cannot write {path}: end the name with {' or '.join(WRITABLE)}.")


def _parsed(content: bytes, suffix: str, companions: Mapping[str, bytes]) -> Mesh:
    if suffix in (".pcd", ".vtk") and b"\n" not in content:  # text with old Macs' line ends
        content = content.replace(b"\r", b"\n")
    if suffix in _PARSERS:
        return _PARSERS[suffix](content)
    if suffix == ".wrl":
        return parse_vrml(content, companions)
    if suffix == ".zip":
        with tempfile.TemporaryDirectory() as folder:
            path = unpack_scan(content, Path(folder))
            content = path.read_bytes()
            return _parsed(content, path.suffix.lower(), companion_contents(content, path))
    if suffix in (".gltf", ".glb", ".off"):
        return parse_scene(content, suffix[1:], companions)
    check_count(content.count(b"\nv " if suffix == ".obj" else b"\n") - 100, "points", MOST_POINTS)
    text = decode_text(content)
    if suffix != ".obj":
        return parse_cloud(with_plain_nans(text))
    mesh = parse_obj(text)
    return replace(mesh, palette=obj_sampler(text, mesh, companions))
