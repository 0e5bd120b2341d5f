"""Finding the model that a head was made from."""

from functools import lru_cache
from pathlib import Path, PureWindowsPath
from typing import Any, cast

import bpy

from ..core import HeadMorphError, MorphableModel, load_model, starter_head
from .access import mesh_of
from .heads import FILE_MODEL, MODEL_KEY, MODEL_PATH_KEY, STARTER_MODEL


def model_at(path: str) -> MorphableModel:
    """The model in a file, or the starter head if `path` is empty."""
    if not path:
        return starter_head()
    file = Path(bpy.path.abspath(path))
    return _loaded(file, file.stat().st_mtime_ns if file.is_file() else None)


def name_model(mesh: bpy.types.Mesh, path: str) -> None:
    mesh[MODEL_KEY] = FILE_MODEL if path else STARTER_MODEL
    if path:
        mesh[MODEL_PATH_KEY] = str(Path(bpy.path.abspath(path)).resolve())


def model_path(head: bpy.types.Object) -> str:
    """Empty for the starter head."""
    mesh = mesh_of(head)
    if mesh[MODEL_KEY] == STARTER_MODEL:
        return ""
    if mesh[MODEL_KEY] != FILE_MODEL or MODEL_PATH_KEY not in cast(Any, mesh):
        raise HeadMorphError(
            f"'{head.name}' was made from a model that this HeadMorph does not know. Update it."
        )
    stored = mesh[MODEL_PATH_KEY]
    # A Windows path understands both separators, whichever system saved the file.
    for path in (stored, f"//{PureWindowsPath(stored).name}"):
        if Path(bpy.path.abspath(path)).is_file():
            return path
    raise HeadMorphError(
        f"The model of '{head.name}' is missing: {stored}. Put it back, or beside the .blend file."
    )


def model_of(head: bpy.types.Object) -> MorphableModel:
    model = model_at(model_path(head))
    if len(mesh_of(head).vertices) != len(model.mean):
        raise HeadMorphError(
            f"'{head.name}' has {len(mesh_of(head).vertices)} vertices, but its model has "
            f"{len(model.mean)}. Undo the change to its topology, or add a new head."
        )
    return model


@lru_cache(maxsize=2)
def _loaded(file: Path, _changed: int | None) -> MorphableModel:
    return load_model(file)
