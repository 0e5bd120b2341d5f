"""Someone else's model as one of ours."""

from collections.abc import Callable, Generator
from dataclasses import replace
from pathlib import Path

from ..formats import FilePath, Foreign
from ..formats.foreign import basel, flame, gnm, ict
from ..model import MorphableModel
from ..runtime import HeadMorphError, Notice, Progress, on_one_thread, relabelled, run_to_end
from .adoption import population_steps
from .annotation_transfer import annotation_transfer_steps

_READERS = {
    ".mat": basel.read_mat,
    ".h5": basel.read_statismo,
    ".json": basel.read_statismo_json,
    ".pkl": flame.read_flame,
    ".npz": gnm.read_gnm,
}
KINDS = (
    "ICT-FaceKit (its folder or zip), Basel or statismo (.mat, .h5, .h5.json), FLAME (.pkl) or "
    "GNM (.npz)"
)


def import_model(
    path: FilePath, mm_per_unit: float | None = None, *, onto: MorphableModel | None = None
) -> tuple[MorphableModel, list[Notice]]:
    """Return the model in another program's file at `path`, and a list of warnings.

    The model is in mm with Z up, and has landmarks and features if it is a head. `mm_per_unit` is
    the length of the file's unit, if that is known. With `onto`, the model has that head's mesh,
    UVs, parts and expressions, and the file's population. Raises HeadMorphError if the file is
    damaged, or is of no known kind.
    """
    return run_to_end(import_steps(path, mm_per_unit, onto))


def import_steps(
    path: FilePath, mm_per_unit: float | None = None, onto: MorphableModel | None = None
) -> Generator[Progress, None, tuple[MorphableModel, list[Notice]]]:
    try:
        foreign = yield from relabelled(
            _read(Path(path)), lambda s: Progress(progress=0.7 * s, stage="Reading")
        )
    except HeadMorphError as error:
        raise HeadMorphError(f"Cannot import {path}. {error}") from error
    except Exception as error:  # scipy and h5py have errors of their own for a damaged file
        raise HeadMorphError(
            f"Cannot import {path}: it is damaged, or is none of {KINDS} ({error!r})."
        ) from error
    steps = annotation_transfer_steps(foreign.model, mm_per_unit or foreign.mm_per_unit)
    end = 1.0 if onto is None else 0.8
    model, warnings = yield from relabelled(steps, _between(0.7, end))
    if onto is None:
        return model, warnings
    carrying = on_one_thread(population_steps(onto, model))
    model, more = yield from relabelled(carrying, _between(end, 1.0))
    return model, warnings + more


def _between(start: float, end: float) -> Callable[[Progress], Progress]:
    return lambda step: replace(step, progress=start + (end - start) * step.progress)


def _read(path: Path) -> Generator[float, None, Foreign]:
    suffix = path.suffix.lower()
    if not path.exists():
        raise HeadMorphError("There is no such file. Check the path.")
    if path.is_dir() or suffix == ".zip" or path.name == ict.NEUTRAL:
        return (yield from ict.read_ict(path))
    if suffix not in _READERS:
        raise HeadMorphError(f"Choose {KINDS}.")
    return _READERS[suffix](path)
