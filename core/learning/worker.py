"""The process that `background_steps` starts, with a folder to read its order from."""

import json
import os
import sys
import threading
import time
from contextlib import suppress
from pathlib import Path
from typing import Any

from ..formats import load_model, read_mesh
from ..runtime import HeadMorphError, Progress, local_workers, run_to_end, stored_form
from .background import MODEL, ORDER, PAGE, PROGRESS, RESULT, Order, writing_steps
from .building import Build, building_steps
from .examples import MeshFiles
from .loop import LearnOptions, learning_steps
from .options import BuildOptions

_PATIENCE_SECONDS = 120.0  # a window may be busy that long, as while it saves


def main(folder: Path) -> None:
    threading.Thread(target=_exit_with_caller, args=[folder], daemon=True).start()
    order = Order(**json.loads((folder / ORDER).read_bytes()))
    try:
        build = _built(order, folder)
        sizes = (path.stat().st_size for path in map(Path, order.paths) if path.exists())
        files = run_to_end(writing_steps(build, sum(sizes)))
        (folder / MODEL).write_bytes(files.model)
        (folder / PAGE).write_bytes(files.page)
        result: dict[str, Any] = {"summary": files.summary, **stored_form(files.warnings)}
    except HeadMorphError as error:
        result = {"failure": str(error)}
    (folder / RESULT).write_text(json.dumps(result), "utf-8")


def _built(order: Order, folder: Path) -> Build:
    def show(step: Progress) -> None:
        with suppress(OSError):  # Windows refuses while the caller reads it
            said = {"progress": step.progress, "stage": step.stage}
            (folder / PROGRESS).write_text(json.dumps(said), "utf-8")

    is_model = order.start.lower().endswith(".npz") or not order.examples_folder
    options = BuildOptions(
        components=order.components,
        variance=order.variance,
        template=load_model(order.start) if order.start and is_model else None,
        extend=order.extend,
    )
    if not order.examples_folder:
        return run_to_end(building_steps(MeshFiles(map(Path, order.paths)), options), show)
    reference = read_mesh(order.start) if order.start and not is_model else None
    learning = LearnOptions(reference=reference, method=order.method, build=options)
    with local_workers(None, len(order.paths)) as (executor, width):
        steps = learning_steps(order.paths, order.examples_folder, learning, executor, width)
        return run_to_end(steps, show)


def _exit_with_caller(folder: Path) -> None:
    """A caller that was killed no longer touches the order. Its pipes tell nothing on Windows."""
    with suppress(OSError):
        while time.time() - (folder / ORDER).stat().st_mtime < _PATIENCE_SECONDS:
            time.sleep(1.0)
    os._exit(1)


if __name__ == "__main__":
    main(Path(sys.argv[1]))
