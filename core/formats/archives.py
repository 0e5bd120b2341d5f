"""HeadMorph's own files: an `.npz` of plain arrays, with a versioned JSON header."""

import io
import json
import math
import zipfile
import zlib
from collections.abc import Callable, Generator, Mapping
from dataclasses import dataclass
from typing import Any, TypeVar

import numpy as np
from numpy.typing import NDArray

from ..runtime import HeadMorphError, run_to_end
from .files import FilePath, read_bytes
from .limits import MOST_UNPACKED_BYTES

Content = TypeVar("Content")

SYMPTOMS_OF_DAMAGE = (
    zipfile.BadZipFile,
    zlib.error,
    EOFError,
    OSError,
    RuntimeError,
    MemoryError,
    ValueError,
    TypeError,
    LookupError,
)
_STEP_BYTES = 200_000  # of an array, which takes about 10 ms to compress
_LARGE_BYTES = 2_000_000  # packing such an array harder gains little, and takes seconds


def check_zip(archive: zipfile.ZipFile) -> None:
    """Python unpacks no more than a member claims, so the claims can be trusted as a bound."""
    size = sum(member.file_size for member in archive.infolist())
    if size > MOST_UNPACKED_BYTES:
        raise ValueError(
            f"it claims {size >> 20:,} MB, and the limit is {MOST_UNPACKED_BYTES >> 20:,}"
        )


def open_arrays(content: bytes) -> Any:
    """An `.npz`, none of whose arrays claims more than its member holds."""
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        check_zip(archive)
        for member in (m for m in archive.infolist() if m.filename.endswith(".npy")):
            with archive.open(member) as stream:
                formats: Any = np.lib.format
                is_first = formats.read_magic(stream) == (1, 0)
                read = formats.read_array_header_1_0 if is_first else formats.read_array_header_2_0
                shape, _, kind = read(stream)
            if not kind.hasobject and math.prod(shape) * kind.itemsize > member.file_size:
                raise ValueError(f"{member.filename} claims more than it holds")
    return np.load(io.BytesIO(content), allow_pickle=False)


@dataclass(frozen=True)
class ArchiveFormat:
    kind: str
    version: int

    def encode(self, header: Mapping[str, Any], arrays: Mapping[str, NDArray[Any]]) -> bytes:
        return run_to_end(self.encoding_steps(header, arrays))

    def encoding_steps(
        self, header: Mapping[str, Any], arrays: Mapping[str, NDArray[Any]]
    ) -> Generator[None, None, bytes]:
        text = json.dumps({"format": f"headmorph-{self.kind}", "version": self.version, **header})
        archive = io.BytesIO()
        with zipfile.ZipFile(archive, "w") as members:
            for name, array in {"header": np.frombuffer(text.encode(), np.uint8), **arrays}.items():
                if array.nbytes > _STEP_BYTES:
                    yield
                member = io.BytesIO()
                np.lib.format.write_array(member, array, allow_pickle=False)
                # A bare ZipInfo has a fixed date, so equal contents give equal files.
                entry = zipfile.ZipInfo(f"{name}.npy")
                level = 1 if array.nbytes > _LARGE_BYTES else None
                members.writestr(entry, member.getvalue(), zipfile.ZIP_DEFLATED, level)
        return archive.getvalue()

    def read(
        self, path: FilePath, build: Callable[[Mapping[str, Any], Mapping[str, Any]], Content]
    ) -> Content:
        """What `build` makes of the header and the arrays. If it fails, the file is damaged."""
        return self.decode(read_bytes(path), path, build)

    def decode(
        self,
        content: bytes,
        path: FilePath,
        build: Callable[[Mapping[str, Any], Mapping[str, Any]], Content],
    ) -> Content:
        foreign = (
            f"{path} is not a HeadMorph {self.kind} file. Choose an .npz that HeadMorph saved."
        )
        if not content.startswith(b"PK"):
            raise HeadMorphError(foreign)
        try:
            with open_arrays(content) as arrays:
                header = json.loads(arrays["header"].tobytes()) if "header" in arrays else None
                if not isinstance(header, dict) or header.get("format") != f"headmorph-{self.kind}":
                    raise HeadMorphError(foreign)
                if header["version"] > self.version:
                    raise HeadMorphError(
                        f"{path} has format version {header['version']}, but this HeadMorph reads "
                        f"up to version {self.version}. Update HeadMorph to open it."
                    )
                try:
                    return build(header, arrays)
                except HeadMorphError as inconsistency:
                    raise ValueError(inconsistency) from inconsistency
        except SYMPTOMS_OF_DAMAGE as error:
            raise HeadMorphError(
                f"{path} is damaged ({error}). Restore it from a copy, or make it again."
            ) from error
