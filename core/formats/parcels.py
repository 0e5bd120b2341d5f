"""A model and a scan as bytes, for workers that share no memory or disk with the caller."""

import hashlib
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

from ..geometry.mesh import Mesh
from ..model.morphable import MorphableModel
from .files import read_bytes
from .meshes import check_readable, parse_mesh
from .model_file import STARTER_HEAD_PATH, decode_model, encode_model, starter_head

_last_opened: dict[str, MorphableModel] = {}


def digest(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()[:16]


@dataclass(frozen=True)
class ModelParcel:
    content: bytes | None  # None for the starter head, which every worker has
    digest: str

    @classmethod
    def of(cls, model: MorphableModel) -> "ModelParcel":
        content = None if model is starter_head() else encode_model(model)
        return cls(content, digest(content or STARTER_HEAD_PATH.read_bytes()))

    def open(self) -> MorphableModel:
        if self.content is None:
            return starter_head()
        model = _last_opened.get(self.digest) or decode_model(self.content)
        _last_opened.clear()
        _last_opened[self.digest] = model
        return model


@dataclass(frozen=True)
class ScanParcel:
    path: Path
    content: bytes

    @classmethod
    def of(cls, path: Path) -> "ScanParcel":
        check_readable(path)
        return cls(path, read_bytes(path))

    @cached_property
    def digest(self) -> str:
        return digest(self.content)

    def open(self) -> Mesh:
        return parse_mesh(self.content, self.path)
