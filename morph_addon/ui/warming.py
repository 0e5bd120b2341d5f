"""Loading the core a piece at a time once the tab is open, so that no click has to wait for it."""

from collections.abc import Iterator
from contextlib import suppress
from importlib import import_module

import bpy

_LIBRARIES = (
    "numpy",
    "scipy.sparse",
    "scipy.linalg",
    "scipy.sparse.linalg",
    "scipy.special",
    "scipy.spatial",
    "scipy.ndimage",
    "scipy.optimize",
)


def _pieces() -> Iterator[float]:
    with suppress(ImportError):  # the first operator then says what is missing
        for name in _LIBRARIES:
            import_module(name)
            yield 0.02
        core = import_module("...core", __package__)
        yield 0.02
        core.starter_head()


_remaining = _pieces()
_has_started = False


def _load_next() -> float | None:
    return next(_remaining, None)


def start() -> None:
    global _has_started
    if not _has_started:
        _has_started = True
        bpy.app.timers.register(_load_next, first_interval=0.1, persistent=True)


def stop() -> None:
    if bpy.app.timers.is_registered(_load_next):
        bpy.app.timers.unregister(_load_next)
