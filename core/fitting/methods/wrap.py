"""Wrapping a mesh onto a scan: a landmark warp, then a local deformation (Zhang and Prakash, 3)."""

from collections.abc import Iterator

import numpy as np
from scipy import sparse

from ...geometry import Floats, Multiquadric, dot
from ..priors import Elastic
from ..terms import Guides
from .problem import Problem

# The paper weighs both energies alike from the start. Loosening by steps avoids local minima.
SCHEDULE = tuple(zip(np.geomspace(24.0, 3.0, 14), np.geomspace(3000.0, 2.0, 14), strict=True))
_LANDMARK_AREA = 30.0


def landmark_warp(shape: Floats, guides: Guides, smoothing: float = 0.0) -> Floats:
    """Eq. 1. Fewer than four landmarks, or coplanar ones, leave the depth as it is."""
    ours = guides.blends @ shape
    spreads = np.linalg.svd(ours - ours.mean(axis=0), compute_uv=False)
    if len(ours) < 4 or spreads[-1] < 0.05 * spreads[0]:
        return shape
    return shape + Multiquadric(ours, guides.points - ours, affine=True, smoothing=smoothing)(shape)


def wrap_steps(problem: Problem, warped: Floats) -> Iterator[Floats]:
    """Eq. 3. With the closest points fixed it is quadratic, so each step solves it exactly."""
    model, anatomy, guides = problem.model, problem.anatomy, problem.guides
    target = problem.target.facing_like(*anatomy.probe(warped))
    elastic, shape = Elastic(model, warped), warped
    for reach, stiffness in SCHEDULE:
        heights, theirs, is_covered = target.heights(shape, reach)
        compatibility = dot(anatomy.normals(shape), theirs).clip(0.0)  # eq. 5
        weights = compatibility * is_covered * (1.0 - (heights / reach) ** 2).clip(0.0) ** 2
        data = sparse.csr_array(sparse.diags_array(weights * anatomy.areas * problem.attention))
        forces = data @ (shape - heights[:, None] * theirs - warped)
        if guides is not None:
            pinning = (_LANDMARK_AREA + stiffness) * guides.blends.T
            data = data + pinning @ guides.blends
            forces += pinning @ (guides.points - guides.blends @ warped)
        springs = stiffness * problem.options.stiffness * (1.0 + (target.noise / 0.5) ** 2)
        moves = elastic.solve(elastic.factorised(data, springs / anatomy.focus), forces)
        shape = model.creases.ironed(model.mean, warped + moves)
        yield shape
