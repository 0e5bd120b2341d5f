"""Telling hair and clothes from skin, away from the face."""

import numpy as np

from ....geometry import Floats, adjacency, dot, harmonic_extension, neighbour_mean, smoothstep
from ...estimate import Estimate
from ..problem import Problem

_REACH_MM = 25.0
_LUMPS_DEGREES = (10.0, 13.5)  # how much the slope wanders on skin, and on hair
_SMOOTH_BEND = 0.04
_ROUNDS = 12


def covered(problem: Problem, estimate: Estimate) -> Floats:
    """(V,) 1 where the scan is too lumpy to be skin. A tight cap passes for skin."""
    anatomy, target, vertices = problem.anatomy, problem.target, estimate.vertices
    _, theirs, has_data = target.heights(vertices, _REACH_MM)
    ours, around = anatomy.normals(vertices), neighbour_mean(anatomy.triangles, len(vertices))
    differences = (theirs * np.sign(dot(theirs, ours))[:, None] - ours) * has_data[:, None]
    # A head that is still the wrong shape differs evenly, and lumps differ from place to place.
    shares = np.maximum(around @ has_data, 1e-9)[:, None]
    lumps = np.degrees(np.linalg.norm(differences - around @ differences / shares, axis=1))
    weights = has_data * (anatomy.areas > 0) * (anatomy.bends < _SMOOTH_BEND) * anatomy.areas
    sums = np.column_stack([weights * lumps.clip(max=40.0), weights])
    for _ in range(_ROUNDS):
        sums = around @ sums
    lumps = sums[:, :1] / np.maximum(sums[:, 1:], 1e-9)
    # An ear is all folds, so it is as covered as what lies around it.
    folded = np.flatnonzero(around @ (around @ (1.0 * (anatomy.bends > _SMOOTH_BEND))) > 0.3)
    lumps = harmonic_extension(adjacency(anatomy.triangles, len(vertices)), lumps, folded)[:, 0]
    is_hair = smoothstep(lumps - 2.0 * target.noise, *_LUMPS_DEGREES)
    return is_hair * smoothstep(anatomy.focus, 1.0, 0.85)
