"""A model and a scan as bytes, for workers that share no memory or disk with the caller."""

from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

from ..formats import (
    STARTER_HEAD_PATH,
    check_readable,
    companion_contents,
    decode_model,
    digest,
    encode_model,
    is_starter_head,
    parse_mesh,
    read_bytes,
    starter_head,
)
from ..geometry import Mesh
from ..model import MorphableModel

_last_opened: dict[str, MorphableModel] = {}


@dataclass(frozen=True)
class ModelPayload:
    content: bytes | None  # None for the starter head, which every worker has
    digest: str

    @classmethod
    def of(cls, model: MorphableModel) -> "ModelPayload":
        content = None if is_starter_head(model) else encode_model(model)
        return cls(content, digest(content or STARTER_HEAD_PATH.read_bytes()))

    def open(self) -> MorphableModel:
        if self.content is None:
            return starter_head()
        model = _last_opened.get(self.digest) or decode_model(self.content)
        _last_opened.clear()
        _last_opened[self.digest] = model
        return model


@dataclass(frozen=True)
class ScanPayload:
    name: str  # no Path: one from Windows cannot be unpickled on Linux, nor the reverse
    content: bytes
    companions: dict[str, bytes]

    @classmethod
    def of(cls, path: Path) -> "ScanPayload":
        check_readable(path)
        content = read_bytes(path)
        return cls(str(path), content, companion_contents(content, path))

    @cached_property
    def digest(self) -> str:
        """It changes with any of the files."""
        parts = [digest(content) for content in (self.content, *self.companions.values())]
        return digest(" ".join(parts).encode()) if self.companions else parts[0]

    def open(self) -> Mesh:
        return parse_mesh(self.content, self.name, self.companions)
