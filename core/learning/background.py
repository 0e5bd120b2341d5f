"""Making a model from files in another process, so that a window need only look in on it."""

import json
import os
import subprocess
import sys
import tempfile
from collections.abc import Generator
from contextlib import suppress
from dataclasses import asdict, dataclass
from pathlib import Path

from ..formats import model_encoding_steps
from ..runtime import HeadMorphError, Notice, Progress, restored_notices, shown_as
from .building import Build
from .quality import encode_quality_page
from .registration import LearningMethod

ORDER, PROGRESS, RESULT, MODEL, PAGE = "order", "progress", "result", "model", "page"  # files
_POLL_SECONDS = 0.02  # for which a step may hold the window


@dataclass(frozen=True, kw_only=True)
class Order:
    """What the other process is to do, in values that JSON has."""

    paths: list[str]
    examples_folder: str  # for raw scans. If empty, the files are registered meshes.
    start: str  # a model file, a reference scan, or empty
    extend: bool
    method: LearningMethod
    components: int | None
    variance: float


@dataclass(frozen=True)
class BuiltFiles:
    model: bytes
    page: bytes
    summary: str
    warnings: tuple[Notice, ...]


def writing_steps(build: Build, source_bytes: int = 0) -> Generator[Progress, None, BuiltFiles]:
    yield (writing := Progress(progress=1.0, stage="Writing"))
    encoding = model_encoding_steps(build.model, compact=False)
    model = yield from shown_as(encoding, writing)
    yield writing
    page = encode_quality_page(build, len(model), source_bytes)
    yield writing
    return BuiltFiles(model, page, build.summary(), build.warnings)


def background_steps(order: Order) -> Generator[Progress, None, BuiltFiles]:
    """Closing the generator ends the process. What it has registered is kept for the next."""
    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as name:
        folder, step = Path(name), Progress(progress=0.0, stage="Starting")
        (folder / ORDER).write_text(json.dumps(asdict(order)), "utf-8")
        with (folder / "log").open("w+b") as log, _started(folder, log.fileno()) as process:
            try:
                while process.poll() is None:
                    with suppress(subprocess.TimeoutExpired):
                        process.wait(_POLL_SECONDS)
                    with suppress(OSError, ValueError):  # not there yet, or being written
                        (folder / ORDER).touch()
                        step = Progress(**json.loads((folder / PROGRESS).read_bytes()))
                    yield step
            finally:
                process.kill()
        return _result(folder)


def _started(folder: Path, log: int) -> "subprocess.Popen[bytes]":
    # Blender imports an extension under a name that only it can resolve, so the folder's is used.
    package = Path(__file__).parents[2]
    paths = os.pathsep.join([str(package.parent), *filter(None, sys.path)])
    return subprocess.Popen(
        [sys.executable, "-P", "-m", f"{package.name}.core.learning.worker", str(folder)],
        stdin=subprocess.DEVNULL,
        stdout=log,
        stderr=log,
        env={**os.environ, "PYTHONPATH": paths},
        creationflags=getattr(subprocess, "CREATE_NO_WINDOW", 0),
    )


def _result(folder: Path) -> BuiltFiles:
    try:
        result = json.loads((folder / RESULT).read_bytes())
    except (OSError, ValueError) as error:
        last = (folder / "log").read_text("utf-8", "replace").strip().rpartition("\n")[2]
        cause = last or "perhaps for lack of memory"
        raise HeadMorphError(f"The work stopped ({cause}). Build again: it resumes.") from error
    if "failure" in result:
        raise HeadMorphError(result["failure"])
    model, page = ((folder / name).read_bytes() for name in (MODEL, PAGE))
    return BuiltFiles(
        model, page, result["summary"], restored_notices(result["warnings"], result["codes"])
    )
