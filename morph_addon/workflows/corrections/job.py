"""One refit in the scene: reading the head and its corrections, and moving the head."""

from dataclasses import replace

import bpy
import numpy as np

from ....core import Corrections, FitOptions, Notice, refit
from ....core.fitting import FEWEST_LANDMARKS, fit_in_place
from ....core.geometry import Floats
from ....core.runtime import Code, restored_notices
from ...blender import bridge
from ...blender.groups import read_group
from ...blender.marks import is_firm, landmark_empties
from ...head.properties import head_properties, scene_properties
from ...head.shape.expressions import displace_head
from ...head.sources.corrections import frozen_weights, scan_corrections
from ...head.sources.fitted import FittedHead
from ...head.sources.scan_surfaces import read_scan
from ...ui import heat_map


def refit_head(
    context: bpy.types.Context,
    head: bpy.types.Object,
    scan: bpy.types.Object,
    relaxed: Floats | None = None,
) -> tuple[float, tuple[Notice, ...]]:
    """Meet the scan's corrections, and relax the (V,) `relaxed` vertices.

    Returns how far in mm the head moved at most, and a warning for each correction that it misses.
    """
    fitted, settings = FittedHead(context, head, scan), scene_properties(context.scene).fit
    model, to_model = fitted.model, np.linalg.inv(fitted.to_scan)
    stored = scan_corrections(scan, None, model)
    pins = {**stored.pins, **_marks(scan, set(model.landmarks))}
    corrections = Corrections(
        pins={key: bridge.transformed(to_model, np.array(at)) for key, at in pins.items()},
        curves={n: bridge.transformed(to_model, np.array(at)) for n, at in stored.curves.items()},
        relaxed=relaxed,
    )
    excluded = read_group(head, settings.exclude_head) if settings.exclude_head else None
    options = FitOptions(corrections=corrections, stiffness=settings.stiffness, excluded=excluded)
    mesh = read_scan(context, scan, settings.exclude_scan)
    mesh = replace(mesh, vertices=bridge.transformed(to_model, mesh.vertices))
    distances = heat_map.read_distances(head)
    before = fit_in_place(fitted.shape, fitted.neutral, fitted.expression, distances)
    after = refit(model, mesh, before, options, frozen=frozen_weights(head))
    moves, result = after.shape - before.shape, head_properties(head).fit
    if moves.any():
        displace_head(head, moves @ fitted.to_local[:3, :3].T)
        heat_map.write_distances(head, after.distances)
        result.error, result.coverage = after.error, after.coverage
    earlier = restored_notices(result.warnings.splitlines(), result.codes.splitlines() or None)
    notices = [*(n for n in earlier if n.code != Code.CORRECTION_UNMET), *after.warnings]
    result.warnings, result.codes = "\n".join(notices), "\n".join(n.code for n in notices)
    return float(np.linalg.norm(moves, axis=1).max()), after.warnings


def _marks(scan: bpy.types.Object, known: set[str]) -> dict[int | str, Floats]:
    """The landmarks that count as pins: those that were dragged, or all if there are too few to
    have guided the fit."""
    marks = {name: empty for name, empty in landmark_empties(scan).items() if name in known}
    return {
        name: bridge.world_matrix(empty)[:3, 3]
        for name, empty in marks.items()
        if is_firm(empty) or len(marks) < FEWEST_LANDMARKS
    }
