"""ICT-FaceKit: a neutral OBJ, and one for each identity mode and each expression."""

import re
import zipfile
from collections.abc import Callable, Generator, Mapping
from functools import partial
from pathlib import Path, PurePosixPath

import numpy as np

from ...geometry import Floats
from ...runtime import HeadMorphError
from ..archives import check_zip
from ..files import decode_text, read_bytes
from ..obj import obj_vertices, parse_obj
from .common import Foreign, linear_model

NEUTRAL = "generic_neutral_mesh.obj"
_VERTEX_COUNT, _SKIN_COUNT = 26719, 11248
_PARTS = {
    "mouth_cavity": (11248, 13294),
    "socket": (13294, 14062),
    "gum": (14062, 17039),
    "teeth": (17039, 21451),
    "film": (24591, 26719),
}
_EYEBALLS = (21451, 24591)


def read_ict(path: Path) -> Generator[float, None, Foreign]:
    """From its zip, its folder or the neutral mesh in it. Yields the share that is read."""
    if path.suffix.lower() == ".zip":
        with zipfile.ZipFile(path) as archive:
            check_zip(archive)
            files = {
                PurePosixPath(name): partial(archive.read, name) for name in archive.namelist()
            }
            return (yield from _model(files))
    folder = path if path.is_dir() else path.parent
    found = [file for depth in range(3) for file in folder.glob("*/" * depth + "*.obj")]
    return (
        yield from _model(
            {PurePosixPath(file.as_posix()): partial(read_bytes, file) for file in found}
        )
    )


def _model(files: Mapping[PurePosixPath, Callable[[], bytes]]) -> Generator[float, None, Foreign]:
    first = next((name for name in files if name.name == NEUTRAL), None)
    if first is None:
        raise HeadMorphError(f"It has no {NEUTRAL}, so it is not ICT-FaceKit.")
    neutral, offsets = parse_obj(decode_text(files[first]())), dict[str, Floats]()
    names = sorted(
        n for n in files if n.parent == first.parent and n.suffix == ".obj" and n != first
    )
    for done, name in enumerate(names):
        yield done / len(names)
        vertices = obj_vertices(decode_text(files[name]()))
        if vertices.shape != neutral.vertices.shape:
            raise HeadMorphError(f"{name.name} has {len(vertices)} vertices, unlike {NEUTRAL}.")
        offsets[name.stem] = (vertices - neutral.vertices).astype(np.float32)
    modes = [offsets.pop(name) for name in list(offsets) if re.fullmatch(r"identity\d+", name)]
    if not modes:
        raise HeadMorphError("It has no identity000.obj. Download the whole model.")
    layout = {}
    if len(neutral.vertices) == _VERTEX_COUNT:
        parts = {name: np.arange(*ends) for name, ends in _PARTS.items()}
        balls = np.arange(*_EYEBALLS)
        is_left = neutral.vertices[balls, 0] > 0
        parts |= {"eye_l": balls[is_left], "eye_r": balls[~is_left]}
        layout = {"skin": np.arange(_VERTEX_COUNT) < _SKIN_COUNT, "parts": parts}
    fields = {
        "polygons": neutral.polygons,
        "uvs": neutral.uvs,
        "expressions": _as_arkit(offsets),
        **layout,
    }
    model = linear_model(
        neutral.vertices, np.stack(modes, axis=2), description="ICT-FaceKit.", **fields
    )
    return Foreign(model, 10.0)


def _as_arkit(offsets: Mapping[str, Floats]) -> dict[str, Floats]:
    """The kit writes _L for Left, and splits in two what ARKit keeps whole."""
    named: dict[str, Floats] = {}
    for name, offset in offsets.items():
        sides = ("", "") if name[:-2] in ("browInnerUp", "cheekPuff") else ("Left", "Right")
        name = re.sub("_R$", sides[1], re.sub("_L$", sides[0], name))
        named[name] = named[name] + offset if name in named else offset
    return named
