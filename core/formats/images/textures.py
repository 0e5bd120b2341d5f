"""Reading and writing the textures of an OBJ's materials."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from ...geometry import ColourSampler, Ints, Mesh, Rebuilt, TextureSampler
from ..files import decode_text
from ..materials import Material
from ..obj import format_obj
from .pictures import decode_texture
from .png import encode_texture


@dataclass(frozen=True, eq=False)
class StoredPicture(Rebuilt):
    """Decoded when it is first looked at, since most readers of a mesh want only its shape."""

    content: bytes
    name: str

    @cached_property
    def _pixels(self) -> NDArray[np.uint8]:
        return decode_texture(self.content, self.name)

    def __call__(self) -> NDArray[np.uint8]:
        return self._pixels


def obj_sampler(text: str, mesh: Mesh, companions: Mapping[str, bytes]) -> ColourSampler | None:
    maps: dict[str, str] = {}
    for library in (content for name, content in companions.items() if _is_library(name)):
        maps |= _diffuse_maps(decode_text(library), companions)
    if mesh.uvs is None or not maps:
        return None
    files = list(dict.fromkeys(maps.values()))
    first, *rest = re.split(r"^[ \t]*usemtl\b[ \t]*(.*)", text, flags=re.MULTILINE)
    counts = [len(re.findall(r"^[ \t]*f[ \t]", run, re.MULTILINE)) for run in (first, *rest[1::2])]
    names = ["", *map(str.strip, rest[::2])]
    # Scanners often name their one material wrongly, or not at all.
    otherwise = -1 if maps.keys() & set(names) else 0
    slots = [files.index(maps[name]) if name in maps else otherwise for name in names]
    if sum(counts) != len(mesh.polygons):
        return None
    fans = mesh.polygons.corner_triangles
    return TextureSampler(
        mesh.uvs[fans].astype(np.float32),
        np.repeat(np.repeat(slots, counts), mesh.polygons.sizes - 2),
        {n: StoredPicture(companions[name], name) for n, name in enumerate(files)},
    )


def textured_obj(
    mesh: Mesh, materials: Sequence[Material], slots: Ints, path: Path
) -> dict[Path, bytes]:
    """Return the files of a mesh, where the (F,) `slots` say which material each face has."""
    (first, library), files, text = texture_paths(path), dict[Path, bytes](), ""
    for material in materials:
        colour = " ".join(f"{value:g}" for value in material.colour)
        text += f"newmtl {material.name}\nKd {colour}\nKs 0.1 0.1 0.1\n"
        if material.picture is not None:
            picture = first.with_stem(f"{first.stem}-{len(files) + 1}") if files else first
            files[picture] = encode_texture(material.picture)
            text += f"map_Kd {picture.name}\n"
    lines = format_obj(mesh).splitlines(keepends=True)
    for face in np.flatnonzero(np.diff(slots, prepend=-1)).tolist():
        line = face - len(slots)
        lines[line] = f"usemtl {materials[slots[face]].name}\n{lines[line]}"
    obj = f"mtllib {library.name}\n{''.join(lines)}"
    return {path: obj.encode(), library: text.encode(), **files}


def texture_paths(path: Path) -> tuple[Path, Path]:
    """The picture and the material file that go beside an OBJ."""
    stem = "_".join(path.stem.split())  # a name in an .mtl cannot hold a space
    return path.with_name(f"{stem}-colour.png"), path.with_name(f"{stem}.mtl")


def _is_library(name: str) -> bool:
    return name.strip('" ').lower().endswith(".mtl")


def _diffuse_maps(library: str, companions: Mapping[str, bytes]) -> dict[str, str]:
    maps, material = {}, ""
    for keyword, line in re.findall(r"^[ \t]*(newmtl|map_Kd)[ \t]+(.*)", library, re.MULTILINE):
        # Options come before a picture's name.
        endings = (line[word.start() :].strip() for word in re.finditer(r"\S+", line))
        if keyword == "newmtl":
            material = line.strip()
        elif name := next((ending for ending in endings if ending in companions), None):
            maps[material] = name
    return maps
