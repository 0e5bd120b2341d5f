"""Turning one raw scan into an example: steps 4 to 6 of the paper's loop."""

from collections.abc import Generator
from dataclasses import dataclass, replace
from typing import Any, Literal, get_args

import numpy as np
from numpy.typing import NDArray

from ..fitting import Fit, FitOptions, fit_steps
from ..formats import ArchiveFormat
from ..geometry import (
    Bools,
    Floats,
    Mesh,
    Similarity,
    cell_means,
    lengths,
    neighbour_mean,
    point_tree,
)
from ..model import MorphableModel, outer_skin
from ..runtime import Code, Notice, Progress, restored_notices, stored_form
from ..texturing import transfer_texture
from .colours import TEXTURE_SIZE, colours_near, has_one_picture, vertex_colours
from .flow import resampled

LearningMethod = Literal["auto", "flow", "wrap"]  # the last is the first by its earlier name
METHODS = get_args(LearningMethod)
EXAMPLE_FORMAT = ArchiveFormat("example", version=1)
_ON_SCAN_MM = 1.5  # skin further from the scan lies over a hole, and is unknown
_EXPRESSIVE_MM = 2.5  # skin that an expression moves this far keeps a trace of it
_AROUND_MM = 8.0  # and so does the skin this near to that
_OF_NO_CONCERN = (Code.LOW_COVERAGE, Code.ASSUMED_SIZE, Code.AGE_GUESSED)  # the set has one unit


@dataclass(frozen=True, eq=False)
class Registration:
    shape: Floats  # (V, 3) upright and in mm; NaN where the scan has nothing
    colours: Floats | None
    warnings: tuple[Notice, ...]
    pose: Similarity  # from `shape` to the scan
    job: str = ""  # what it was made from
    texture: NDArray[np.uint8] | None = None

    def encode(self) -> bytes:
        optional = {"colours": self.colours, "texture": self.texture}
        arrays: dict[str, Any] = {"shape": self.shape, "pose": self.pose.matrix}
        arrays |= {name: array for name, array in optional.items() if array is not None}
        return EXAMPLE_FORMAT.encode({**stored_form(self.warnings), "job": self.job}, arrays)

    @classmethod
    def parse(cls, header: Any, arrays: Any) -> "Registration":
        linear, shift = arrays["pose"][:3, :3], arrays["pose"][:3, 3]
        scale = float(np.linalg.norm(linear[0]))
        pose = Similarity(scale, linear / scale, shift)
        warnings = restored_notices(header["warnings"], header.get("codes"))
        return cls(
            arrays["shape"],
            arrays.get("colours"),
            warnings,
            pose,
            header["job"],
            arrays.get("texture"),
        )


def registration_steps(
    model: MorphableModel,
    scan: Mesh,
    method: str,
    mm_per_unit: float | None,
    *,
    textured: bool = False,
) -> Generator[Progress, None, Registration]:
    """`textured` also gives the scan's colours as a picture in the model's UVs."""
    # Only the default fit finds an expression.
    is_bare = method == "flow" and not model.expressions
    fit = yield from fit_steps(
        model, scan, FitOptions(method="icp" if is_bare else "auto", mm_per_unit=mm_per_unit)
    )
    skin, twins, to_head = outer_skin(model), model.welding.twins, fit.pose.inverse()
    on_scan, seen = fit.shape, skin & (fit.distances < _ON_SCAN_MM)
    if method == "flow":
        on_scan = _flowed(model, fit, scan)[twins]
        seen = skin & ~np.isnan(on_scan[:, 0])
    # A scan is least sure at its edges.
    seen &= neighbour_mean(twins[model.skin_triangles], len(skin))[twins] @ ~seen == 0.0
    # Taking an expression off leaves a trace of it, which the model would learn.
    at_rest = seen & ~_expressive(model, fit)
    shape = _with_inner_parts(model, on_scan + fit.neutral - fit.shape, fit.neutral, at_rest, skin)
    colours, texture = colours_near(scan, to_head, np.where(seen[:, None], on_scan, np.nan)), None
    if colours is not None and textured and has_one_picture(model):
        picture = transfer_texture(model.mesh(fit.vertices), scan, TEXTURE_SIZE, model=model)
        texture = np.rint(255.0 * picture).astype(np.uint8)
    doubts = tuple(note for note in fit.warnings if note.code not in _OF_NO_CONCERN)
    return Registration(shape.astype(np.float32), colours, doubts, fit.pose, texture=texture)


def _expressive(model: MorphableModel, fit: Fit) -> Bools:
    moved = np.flatnonzero(outer_skin(model) & (lengths(fit.shape - fit.neutral) > _EXPRESSIVE_MM))
    if not len(moved):
        return np.zeros(len(fit.shape), bool)
    return point_tree(fit.neutral[moved]).query(fit.neutral)[0] < _AROUND_MM


def _flowed(model: MorphableModel, fit: Fit, scan: Mesh) -> Floats:
    to_head, finite = fit.pose.inverse(), np.isfinite(scan.vertices).all(axis=1)
    upright = Mesh(to_head.apply(np.where(finite[:, None], scan.vertices, 1e9)), scan.polygons)
    fitted, seen = Mesh(fit.shape, model.polygons), colours_near(scan, to_head, fit.shape)
    if model.colouring is not None and seen is not None:
        fitted = replace(fitted, colours=model.colouring.completed(seen))
        upright = replace(upright, colours=vertex_colours(scan))
    return resampled(fitted, model.skin_triangles, upright)


def _with_inner_parts(
    model: MorphableModel, shape: Floats, fitted: Floats, seen: Bools, skin: Bools
) -> Floats:
    """No scan shows teeth or sockets. They go with the skin before them, if that was seen."""
    result = np.where(seen[:, None], shape, np.nan)
    if skin.all() or not seen.any():
        return result
    distances, nearest = point_tree(fitted[seen]).query(fitted)
    is_behind_seen = distances < point_tree(fitted[skin]).query(fitted)[0] + 4.0
    moves = (shape - fitted)[seen][nearest]
    # An eyeball or a tooth is kept or dropped whole, and moves as one.
    rows = cell_means(model.pieces, np.column_stack([moves, is_behind_seen]))[model.pieces]
    moves = np.where(model.loose[:, None], rows[:, :3], moves)
    kept = ~skin & np.where(model.loose, rows[:, 3] > 0.5, is_behind_seen)
    return np.where(kept[:, None], fitted + moves, result)
