"""FLAME's pickle, read without running any of it."""

import io
import pickle
from pathlib import Path
from typing import Any, ClassVar

import numpy as np

from ...geometry import Polygons
from ...runtime import HeadMorphError
from ..files import read_bytes
from .common import Foreign, linear_model, numbered

_IDENTITY_COUNT = 300


class _Record:
    """Stands in for whatever the pickle would build, and only notes what it is given."""

    def __init__(self, *arguments: Any) -> None:
        self.arguments = arguments

    def __setstate__(self, state: Any) -> None:
        self.state = state


class _Reader(pickle.Unpickler):
    _ARRAYS: ClassVar = {"ndarray", "dtype", "_reconstruct", "scalar", "_frombuffer"}
    _PLAIN: ClassVar = {"_reconstructor", "object", "set", "encode"}

    def find_class(self, module: str, name: str) -> Any:
        package = module.split(".")[0]
        is_plain = (
            package in ("copy_reg", "copyreg", "__builtin__", "builtins", "_codecs")
            and name in self._PLAIN
        )
        is_array = package == "numpy" and name in self._ARRAYS
        if not (is_plain or is_array or package == "chumpy" or module.startswith("scipy.sparse")):
            raise HeadMorphError(f"It asks to run {module}.{name}, which no FLAME model does.")
        return _Record


def read_flame(path: Path) -> Foreign:
    try:
        data = _Reader(io.BytesIO(read_bytes(path)), encoding="latin1").load()
        mean, faces, directions = (_array(data[name]) for name in ("v_template", "f", "shapedirs"))
    except (pickle.UnpicklingError, AttributeError, OverflowError) as error:
        raise ValueError(error) from error
    identity, expression = np.split(directions, [_IDENTITY_COUNT], axis=2)
    fields = {"polygons": Polygons.uniform(faces), "expressions": numbered(expression)}
    return Foreign(linear_model(mean, identity, description="FLAME.", **fields), 1000.0)


def _array(record: Any) -> Any:
    """From the notes on a numpy array, or on a chumpy one around it."""
    state = getattr(record, "state", None)
    if isinstance(state, dict):
        return _array(state["x"])
    if state is None:
        content, kind, shape, order = record.arguments
    else:
        _, shape, kind, is_fortran, content = state
        order = "F" if is_fortran else "C"
    content = content.arguments[0] if isinstance(content, _Record) else content
    code = kind.state[1].replace("|", "=") + kind.arguments[0]
    if code[1] not in "fiu":
        raise HeadMorphError("One of its arrays holds something other than numbers.")
    raw = content.encode("latin-1") if isinstance(content, str) else content
    return np.frombuffer(raw, code).reshape(shape, order=order)
