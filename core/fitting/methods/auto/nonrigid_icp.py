"""Laying the skin on the scan itself, vertex by vertex, past what any model can express."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
from scipy import sparse

from ....geometry import (
    Floats,
    area_vectors,
    dot,
    interpolation_matrix,
    lengths,
    neighbour_mean,
    sample_triangles,
    unit,
)
from ...estimate import Estimate
from ...priors import Elastic
from ...target import Target
from ..problem import Problem

REACHES_MM = (9.0, 6.0, 4.0, 3.0)
_STIFFNESSES = (60.0, 12.0, 3.0, 1.5)
_SAMPLE_COUNT = 24_000
_WARNING_DEGREES = 100.0


def surfacing_steps(problem: Problem, start: Estimate) -> Iterator[Estimate]:
    model, anatomy, rest = problem.model, problem.anatomy, start.shape
    target = problem.target.moved(start.pose.inverse()).facing_like(*anatomy.probe(rest))
    elastic, (samples, areas) = Elastic(model, rest), _samples(problem)
    areas = areas * (samples @ problem.attention)
    roughness = 1.0 + (target.noise / 0.5) ** 2
    # Off the face the scan is often hair or a collar, which the head should follow only broadly.
    stiffness = problem.options.stiffness * roughness / anatomy.focus
    shape, folded = rest, model.creases.folded_triangles(rest, _WARNING_DEGREES)
    around = neighbour_mean(model.polygons.triangles, len(rest))
    for reach, firmness in zip(REACHES_MM, _STIFFNESSES, strict=True):
        points, normals = samples @ shape, unit(samples @ anatomy.normals(shape))
        gaps, trust = _gaps(target, points, normals, reach)
        weighted = sparse.csr_array(samples.T * (areas * trust))
        data, forces = weighted @ samples, weighted @ (points + gaps - samples @ rest)
        for _ in range(6):
            trial = rest + elastic.solve(elastic.factorised(data, firmness * stiffness), forces)
            folds = model.creases.folded_vertices(trial, _WARNING_DEGREES, besides=folded)
            if not folds.any():
                shape = trial
                break
            stiffness = stiffness * (1.0 + 8.0 * np.maximum(folds, around @ folds))
        yield replace(start, shape=shape)


def _samples(problem: Problem) -> tuple[sparse.csr_array, Floats]:
    """Blends of vertices all over the skin, some on every facet, and the area of each."""
    anatomy, mean = problem.anatomy, problem.model.mean
    areas = lengths(area_vectors(mean, anatomy.triangles))
    shares = np.sqrt(areas * anatomy.focus[anatomy.triangles].mean(axis=1))
    chosen, weights = sample_triangles(shares, _SAMPLE_COUNT, np.random.default_rng(0))
    each = areas[chosen] / shares[chosen] * shares.sum() / _SAMPLE_COUNT
    return interpolation_matrix(anatomy.triangles[chosen], weights, len(mean)), each


def _gaps(target: Target, points: Floats, normals: Floats, reach: float) -> tuple[Floats, Floats]:
    """From each point to the scan, and how far to believe it."""
    heights, theirs, is_covered = target.heights(points, reach)
    agreement = ((dot(normals, theirs) - 0.3) / 0.7).clip(0.0)
    closeness = (1.0 - (heights / reach) ** 2).clip(0.0)
    return -heights[:, None] * theirs, is_covered * (agreement * closeness) ** 2
