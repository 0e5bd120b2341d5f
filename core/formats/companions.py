"""The other files that a scan's file names: a glTF's buffers, an OBJ's materials, and textures."""

import json
import re
import zlib
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path, PureWindowsPath
from urllib.parse import unquote

from ..runtime import HeadMorphError
from .files import decode_text, gunzipped, read_bytes

_PICTURES = (".png", ".jpg", ".jpeg", ".tif", ".tiff", ".bmp", ".tga", ".webp", ".exr")
_PLY_HEADER_BYTES = 1 << 16  # far longer than any header


def companion_contents(content: bytes, path: Path) -> dict[str, bytes]:
    """By the name that the scan gives them."""
    contents = {name: read_bytes(file) for name, file in buffer_files(content, path).items()}
    for name, file in texture_files(content, path).items():
        with suppress(HeadMorphError):  # the shape can be fitted without it
            contents[name] = read_bytes(file)
    return contents


def textures_of(path: Path) -> list[Path]:
    return list(texture_files(read_bytes(path), path).values())


def buffer_files(content: bytes, path: Path) -> dict[str, Path]:
    """Those that hold a glTF's geometry, by the name that it gives them, if they are there.

    Only the scan's own folder and those within it count, so a scan cannot name any file at will.
    """
    folder = path.parent.resolve()
    found = {uri: _find(uri, folder, within=True) for uri in _gltf_uris(content, path, "buffers")}
    return {uri: file for uri, file in found.items() if file}


def texture_files(content: bytes, path: Path) -> dict[str, Path]:
    """The pictures and material files that are there, by the name that the scan gives them."""
    names = list(_gltf_uris(content, path, "images"))
    if path.suffix.lower() == ".ply":
        names = _arguments(rb"comment[ \t]+TextureFile", content[:_PLY_HEADER_BYTES])
    if path.suffix.lower() == ".wrl":
        with suppress(zlib.error):
            names = re.findall(
                r'(?:url|filename)[\s\[]*"([^"]{1,1000})"', decode_text(gunzipped(content))
            )
    found = {name: _find(name, path.parent, _PICTURES) for name in names}
    for line in _arguments(b"mtllib", content) if path.suffix.lower() == ".obj" else ():
        # A line holds several files, or one with spaces in its name.
        for name in (line, *line.split()):
            if library := _find(name, path.parent, (".mtl",)):
                found |= {name: library, **_maps(library)}
    return {name: file for name, file in found.items() if file}


def _maps(library: Path) -> dict[str, Path]:
    found, content = {}, b""
    with suppress(HeadMorphError):
        content = read_bytes(library)
    for line in _arguments(rb"(?:map_\w+|bump|disp|decal|norm|refl)", content):
        # Options come first, so the name is the longest ending of the line that is a file.
        endings = (line[word.start() :] for word in re.finditer(r"\S+", line))
        for name in endings:
            if picture := _find(name, library.parent, _PICTURES):
                found[name] = picture
                break
    return found


def _arguments(keyword: bytes, content: bytes) -> list[str]:
    lines = re.findall(keyword + rb"[ \t]+([^\r\n]{1,1000})", content)
    return list(dict.fromkeys(decode_text(line).strip() for line in lines))


def gltf_json(content: bytes, kind: str) -> bytes:
    """The first chunk of a "glb", or the whole of a "gltf"."""
    return content[20 : 20 + int.from_bytes(content[12:16], "little")] if kind == "glb" else content


def glb_binary(content: bytes) -> bytes:
    """The second chunk. The file has a header of 12 bytes, and each chunk one of 8."""
    return content[28 + len(gltf_json(content, "glb")) :]


def _gltf_uris(content: bytes, path: Path, kind: str) -> Iterator[str]:
    if path.suffix.lower() not in (".gltf", ".glb"):
        return
    content = gltf_json(content, path.suffix.lower()[1:])
    # The reader of the geometry says what is wrong with a damaged file.
    with suppress(AttributeError, RecursionError, TypeError, ValueError):
        uris = [item.get("uri", "data:") for item in json.loads(content).get(kind, ())]
        yield from [uri for uri in uris if not uri.startswith("data:")]


def _find(
    name: str, folder: Path, endings: tuple[str, ...] = ("",), *, within: bool = False
) -> Path | None:
    """As it is written, or percent-decoded, or without the folders of another machine."""
    for written in (name.strip('" '), unquote(name)):
        relative = written.replace("\\", "/").lstrip("/")
        for candidate in (relative, PureWindowsPath(written).name):
            with suppress(OSError, ValueError):
                file = (folder / candidate).resolve()
                is_allowed = file.is_relative_to(folder) or not within
                if is_allowed and candidate.lower().endswith(endings) and file.is_file():
                    return file
    return None
