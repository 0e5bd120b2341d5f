"""File access whose failures name the file, and which never leaves half a file behind."""

import codecs
import hashlib
import os
import secrets
import tempfile
import unicodedata
import zlib
from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path

from ..runtime import HeadMorphError
from .limits import MOST_FILE_BYTES, MOST_TABLE_BYTES

FilePath = str | os.PathLike[str]


def as_path(source: object, other: str = "") -> Path:
    """The path. `other` names what the caller would also have taken, for the error."""
    if not isinstance(source, str | os.PathLike):
        needed = f"A {other} or a file's path" if other else "A file's path"
        raise HeadMorphError(f"{needed} is needed, not {type(source).__name__}.")
    return Path(source)


def read_bytes(path: FilePath, limit: int = MOST_FILE_BYTES) -> bytes:
    try:
        if (size := as_path(path).stat().st_size) > limit:
            raise HeadMorphError(
                f"{path} is {size >> 20:,} MB, and the limit is {limit >> 20:,} MB."
            )
        content = Path(path).read_bytes()
    except OSError as error:
        raise HeadMorphError(f"Cannot read {path}: {error.strerror}. Check the path.") from error
    if not content:
        raise HeadMorphError(f"{path} is empty. Export or copy it again.")
    return content


def read_text(path: FilePath, limit: int = MOST_TABLE_BYTES) -> str:
    text = decode_text(read_bytes(path, limit))
    if "\0" in text:
        raise HeadMorphError(f"{path} is not a text file. From a spreadsheet, save it as CSV.")
    return text


def decode_text(content: bytes) -> str:
    """Text in UTF-8 or UTF-16, or failing those in Windows' superset of Latin-1."""
    encoding = "utf-8-sig"
    if content.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        encoding = "utf-16"
    elif content[:4].count(0) == 2:
        encoding = "utf-16-le" if content[0] else "utf-16-be"
    try:
        text = content.decode(encoding)
    except UnicodeDecodeError:
        text = content.decode("cp1252", "replace")
    return text.replace("\r\n", "\n").replace("\r", "\n")


def gunzipped(content: bytes) -> bytes:
    """Unpacked if it is gzip, which VRML may be under its usual name."""
    is_packed = content.startswith(b"\x1f\x8b")
    return (
        zlib.decompressobj(31).decompress(content, MOST_FILE_BYTES // 4) if is_packed else content
    )


def folded_name(name: str) -> str:
    """Alike for names that Windows or macOS takes for one: by case, or by how accents are coded."""
    return unicodedata.normalize("NFD", name).casefold()


def is_same_file(one: Path, other: Path) -> bool:
    """Whether writing the one would replace the other. Neither need exist."""
    one, other = one.resolve(), other.resolve()
    if one == other or folded_name(str(one)) != folded_name(str(other)):
        return one == other
    with suppress(OSError):
        if one.exists() or other.exists():
            return one.exists() and other.exists() and one.samefile(other)
        folder = next(parent for parent in one.parents if parent.is_dir())
        with tempfile.NamedTemporaryFile(prefix=".headmorph-", dir=folder) as probe:
            return (folder / Path(probe.name).name.upper()).exists()
    return False


def write_files(contents: Mapping[Path, bytes]) -> None:
    """Write each file beside its place, and move them in only once all are written."""
    drafts = {path: path.parent / f".headmorph-{secrets.token_hex(6)}.tmp" for path in contents}
    try:
        for path, draft in drafts.items():
            if path.is_dir():
                raise HeadMorphError(f"Cannot write {path}: it is a folder. Give a file name.")
            path.parent.mkdir(parents=True, exist_ok=True)
            with draft.open("xb") as stream:
                stream.write(contents[path])
                stream.flush()
                os.fsync(stream.fileno())
        try:
            for path, draft in drafts.items():
                draft.replace(path)
        except KeyboardInterrupt:  # which must not leave a new mesh beside an old texture
            for path, draft in drafts.items():
                with suppress(FileNotFoundError):
                    draft.replace(path)
            raise
    except OSError as error:
        raise HeadMorphError(
            f"Cannot write {path}: {error.strerror}. Choose another place."
        ) from error
    finally:
        for draft in drafts.values():
            with suppress(OSError):
                draft.unlink()


def digest(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()[:16]
