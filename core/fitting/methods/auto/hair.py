"""Telling hair and clothes from skin, away from the face."""

import numpy as np

from ....geometry import (
    Floats,
    adjacency,
    dot,
    harmonic_extension,
    lengths,
    neighbour_mean,
    smoothstep,
)
from ...estimate import Estimate
from ..problem import Problem

_REJECTION_DISTANCE_MM = 25.0  # the depth of a full head of hair
_LUMPS_DEGREES = (10.0, 13.5)  # how much the slope wanders on skin, and on hair
_GREATEST_DEGREES = 40.0  # one wild normal must not outweigh its neighbours
_SMOOTH_CURVATURE = 0.04  # radians per mm: where the head bends more, lumps prove nothing
_FOLDED_SHARE = 0.3  # of the vertices around: with more that bend so, a place is an ear
_LEAST_FACE = 0.4  # the share of it that a scan of a face has
_ROUNDS = 12  # of averaging with neighbours: about 25 mm on the scalp
_OFF_FACE = (1.0, 0.85)  # of the focus: the face itself is never taken for hair


def hair_weights(problem: Problem, estimate: Estimate) -> Floats:
    """(V,) 1 where the scan is too lumpy to be skin. A tight cap passes for skin."""
    anatomy, target, vertices = problem.anatomy, problem.target, estimate.vertices
    _, theirs, has_data = target.heights(vertices, _REJECTION_DISTANCE_MM)
    if np.average(has_data, weights=anatomy.areas * anatomy.face) < _LEAST_FACE:
        return np.zeros(len(vertices))  # a scalp alone was traced on the skin, however roughly
    ours, around = anatomy.normals(vertices), neighbour_mean(anatomy.triangles, len(vertices))
    differences = (theirs * np.sign(dot(theirs, ours))[:, None] - ours) * has_data[:, None]
    # A head that is still the wrong shape differs evenly, and lumps differ from place to place.
    shares = np.maximum(around @ has_data, 1e-9)[:, None]
    lumps = np.degrees(lengths(differences - around @ differences / shares))
    is_smooth = anatomy.curvatures < _SMOOTH_CURVATURE
    weights = has_data * is_smooth * anatomy.areas
    sums = np.column_stack([weights * lumps.clip(max=_GREATEST_DEGREES), weights])
    for _ in range(_ROUNDS):
        sums = around @ sums
    lumps = sums[:, :1] / np.maximum(sums[:, 1:], 1e-9)
    # An ear is all folds, so it is as covered as what lies around it.
    folded = np.flatnonzero(around @ (around @ (1.0 * ~is_smooth)) > _FOLDED_SHARE)
    lumps = harmonic_extension(adjacency(anatomy.triangles, len(vertices)), lumps, folded)[:, 0]
    is_hair = smoothstep(lumps, *_LUMPS_DEGREES)
    return is_hair * smoothstep(anatomy.focus, *_OFF_FACE)
