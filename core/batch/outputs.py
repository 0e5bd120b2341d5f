"""The files that are written for a fitted head, and whether they were cut short."""

import re
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Literal, get_args

from ..assembly import Head
from ..formats import parse_mesh, texture_paths
from ..model import MorphableModel
from ..runtime import HeadMorphError
from ..texturing import SKIN_SIZE

_PNG_END = b"IEND\xaeB`\x82"
MeshFormat = Literal["obj", "ply", "glb"]
FORMATS = get_args(MeshFormat)


@dataclass(frozen=True)
class Output:
    """What to write for each head. `fit_batch` describes the fields."""

    format: MeshFormat
    texture: int
    neutral: bool
    posed: bool
    finish: bool
    keep_light: bool

    def __post_init__(self) -> None:
        if self.format not in FORMATS:
            raise HeadMorphError(
                f"There is no format '{self.format}'. Choose from {', '.join(FORMATS)}."
            )
        if self.finish and self.format != "glb":
            raise HeadMorphError("Only a .glb can hold a finished head. Choose the format glb.")
        if self.texture and self.format == "ply":
            raise HeadMorphError("A .ply holds no texture. Choose the format obj or glb.")
        if self.neutral and self.posed:
            raise HeadMorphError("A head is either `neutral` or `posed`. Choose one.")
        if self.keep_light and not self.finish:
            raise HeadMorphError("`keep_light` needs `finish`. A plain texture always keeps it.")

    @property
    def shows_expression(self) -> bool:
        """A .glb has keys, so it can be neutral and still be put back into the expression."""
        return self.posed or not (self.neutral or self.format == "glb")

    def painted(self, head: Head, progress: Callable[[float, str], object] | None = None) -> Head:
        """The head finished or textured, if either is wanted."""
        if self.finish:
            size = self.texture or SKIN_SIZE
            return head.finished(size=size, keep_light=self.keep_light, progress=progress)
        return head.textured(self.texture, progress=progress) if self.texture else head

    def files(self, head: Head, path: Path, lods: int = 0) -> dict[Path, bytes]:
        """A finished head stands upright, and any other lies on its scan."""
        return head.files(path, posed=self.shows_expression, on_scan=not self.finish, lods=lods)

    @property
    def further_settings(self) -> list[object]:
        """An OBJ has none, so that a batch from a release that wrote only those can resume."""
        further: list[object] = [self.format, self.shows_expression, self.finish, self.keep_light]
        return [] if self.format == "obj" else further


def is_whole(head: Path, model: MorphableModel, detail: int) -> bool:
    """Whether the head that a batch wrote has all its faces, materials and pictures.

    One that another program saved again is the user's to keep. Such an OBJ starts with a comment.
    """
    polygons = model.polygons
    face_count = len(polygons.corners) * 4 ** (detail - 1) if detail else len(polygons)
    try:
        content = head.read_bytes()
        if head.suffix == ".glb":  # its header gives its length
            return content[:4] == b"glTF" and int.from_bytes(content[8:12], "little") == len(
                content
            )
        if head.suffix == ".ply":  # the reader refuses one that has less than its header says
            return bool(parse_mesh(content, head.name, {}))
        if content.startswith(b"#"):
            return True
        if not content.endswith(b"\n") or content.count(b"\nf ") < face_count:
            return False
        return not content.startswith(b"mtllib") or _has_materials(head, content)
    except (HeadMorphError, OSError, ValueError):
        return False


def _has_materials(head: Path, content: bytes) -> bool:
    text = texture_paths(head)[1].read_text("utf-8")
    used = set(re.findall(r"\nusemtl (.*)", content.decode()))
    pictures = re.findall(r"^map_Kd (.*)", text, re.MULTILINE)
    return (
        text.endswith("\n")
        and used <= set(re.findall(r"^newmtl (.*)", text, re.MULTILINE))
        and bool(pictures)
        and all(_is_whole_picture(head.parent / name) for name in pictures)
    )


def _is_whole_picture(path: Path) -> bool:
    content = path.read_bytes()
    return path.suffix != ".png" or content.endswith(_PNG_END)
