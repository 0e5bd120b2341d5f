"""A zip that holds one scan with its textures, as phone apps share it."""

import io
import zipfile
from collections.abc import Callable
from functools import partial
from pathlib import Path, PurePath, PurePosixPath
from typing import IO

from ...runtime import HeadMorphError
from ..archives import check_zip
from ..files import decode_text
from .clouds import is_cloud

# Of one scan saved in several formats, the first of these is read: they keep the most.
SURFACES = (".obj", ".glb", ".gltf", ".wrl", ".ply", ".vtp", ".vtk", ".stl", ".off", ".pcd", ".xyz")
TABLES = (".asc", ".txt", ".csv", ".pts")  # which may as well hold landmarks, or anything
_SNIFFED_BYTES = 1 << 18  # of a table: more rows than any set of landmarks has


def is_scan(path: PurePath, opener: Callable[[], IO[bytes]]) -> bool:
    """A surface by its extension, and a table by how it starts. Only a table is opened."""
    if path.suffix.lower() not in TABLES:
        return path.suffix.lower() in SURFACES
    with opener() as stream:
        return is_cloud(decode_text(stream.read(_SNIFFED_BYTES)))


def scan_in(archive: zipfile.ZipFile) -> str:
    """The name of the member."""
    order = SURFACES + TABLES
    scans = [
        PurePosixPath(name)
        for name in _members(archive)
        if is_scan(PurePosixPath(name), partial(archive.open, name))
    ]
    scans.sort(key=lambda path: order.index(path.suffix.lower()))
    if not scans:
        raise HeadMorphError("It holds no scan.")
    if len({scan.stem for scan in scans}) > 1 or len({s.suffix for s in scans}) < len(scans):
        names = ", ".join(map(str, scans[:4]))
        raise HeadMorphError(f"It holds {len(scans)} scans ({names}). Unpack it, and choose one.")
    return str(scans[0])


def unpack_scan(content: bytes, folder: Path) -> Path:
    """Into an empty folder. Gives the scan's own file."""
    try:
        with zipfile.ZipFile(io.BytesIO(content)) as archive:
            check_zip(archive)
            for member in archive.infolist():
                member.filename = member.filename.replace("\\", "/")
            archive.NameToInfo = {member.filename: member for member in archive.infolist()}
            scan = scan_in(archive)
            return Path({name: archive.extract(name, folder) for name in _members(archive)}[scan])
    except HeadMorphError:
        raise
    except Exception as error:  # each compression, and a password, has an error of its own
        raise HeadMorphError(f"It cannot be unpacked ({error}).") from error


def _members(archive: zipfile.ZipFile) -> list[str]:
    """Without macOS's hidden twins."""
    return [name for name in archive.namelist() if not PurePosixPath(name).name.startswith(".")]
