"""Turning one raw scan into an example: steps 4 to 6 of the paper's loop."""

from collections.abc import Generator
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ..fitting import FitOptions, fit_steps
from ..formats import ArchiveFormat
from ..geometry import Bools, Floats, Mesh, Similarity, cell_means, point_tree
from ..model import MorphableModel, outer_skin
from ..runtime import Code, Notice, Progress, restored_notices, stored_form
from .flow import resampled

METHODS = ("wrap", "flow")
EXAMPLE_FORMAT = ArchiveFormat("example", version=1)
_ON_SCAN_MM = 1.5  # skin further from the scan lies over a hole, and is unknown


@dataclass(frozen=True, eq=False)
class Registration:
    shape: Floats  # (V, 3) upright and in mm; NaN where the scan has nothing
    colours: Floats | None
    warnings: tuple[Notice, ...]
    pose: Similarity  # from `shape` to the scan
    job: str = ""  # what it was made from

    def encode(self) -> bytes:
        arrays = {"shape": self.shape, "pose": self.pose.matrix} | (
            {} if self.colours is None else {"colours": self.colours}
        )
        return EXAMPLE_FORMAT.encode({**stored_form(self.warnings), "job": self.job}, arrays)

    @classmethod
    def parse(cls, header: Any, arrays: Any) -> "Registration":
        linear, shift = arrays["pose"][:3, :3], arrays["pose"][:3, 3]
        scale = float(np.linalg.norm(linear[0]))
        pose = Similarity(scale, linear / scale, shift)
        warnings = restored_notices(header["warnings"], header.get("codes"))
        return cls(arrays["shape"], arrays.get("colours"), warnings, pose, header["job"])


def registration_steps(
    model: MorphableModel, scan: Mesh, method: str, mm_per_unit: float | None
) -> Generator[Progress, None, Registration]:
    options = FitOptions(method="icp" if method == "flow" else "auto", mm_per_unit=mm_per_unit)
    fit = yield from fit_steps(model, scan, options)
    finite = np.isfinite(scan.vertices).all(axis=1)
    upright = replace(
        scan, vertices=fit.pose.inverse().apply(np.where(finite[:, None], scan.vertices, 1e9))
    )
    skin = outer_skin(model)
    if method == "flow":
        shape = on_scan = resampled(model.mesh(fit.shape), model.skin_triangles, upright)
        seen = skin & ~np.isnan(shape[:, 0])
    else:
        shape, on_scan, seen = fit.neutral, fit.shape, skin & (fit.distances < _ON_SCAN_MM)
    colours = None
    if scan.colours is not None:
        colours = np.full(shape.shape, np.nan, np.float32)
        colours[seen] = scan.colours[point_tree(upright.vertices).query(on_scan[seen])[1]]
    shape = _with_inner_parts(model, shape, fit.neutral, seen, skin)
    doubts = tuple(note for note in fit.warnings if note.code != Code.LOW_COVERAGE)
    return Registration(shape.astype(np.float32), colours, doubts, fit.pose)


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
