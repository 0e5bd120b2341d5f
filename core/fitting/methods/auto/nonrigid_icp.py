"""Non-rigid ICP: laying the skin on the scan vertex by vertex, past what any model can express."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
from scipy import sparse

from ....geometry import (
    Floats,
    area_vectors,
    interpolation_matrix,
    lengths,
    neighbour_mean,
    sample_triangles,
)
from ...estimate import Estimate
from ...priors import ElasticBody
from ...solvers import ElasticSolver
from ...terms import ClosestPointTerm
from ..problem import Problem

# Each step's rejection distance in mm, and its stiffness in mm^2: broad shapes first, and at last
# about one edge's length.
_SCHEDULE = ((9.0, 60.0), (6.0, 12.0), (4.0, 3.0), (3.0, 1.5))
NONRIGID_STEPS = len(_SCHEDULE)
# About three on each facet, so that facets lie on the scan, not only corners.
_SAMPLE_COUNT = 24_000
_LEAST_COSINE = 0.3  # between the normals: a match that faces further away is another surface
_FOLD_DEGREES = 100.0  # well short of the 120 that count as a crease
_FOLD_STIFFENING, _MOST_TRIES = 8.0, 6  # around a fold, each time that the solve makes one


def nonrigid_steps(problem: Problem, estimate: Estimate) -> Iterator[Estimate]:
    model, anatomy = problem.model, problem.anatomy
    target = problem.target.facing_like(*anatomy.probe(estimate.vertices))
    body, (samples, areas) = ElasticBody(model, estimate.shape), _samples(problem)
    # Off the face the scan is often hair or a collar, which the head should follow only broadly.
    stiffnesses = problem.options.stiffness * target.stiffening / anatomy.focus
    folded = model.creases.folded_triangles(body.rest, _FOLD_DEGREES)
    around = neighbour_mean(model.polygons.triangles, len(body.rest))
    for distance, stiffness in _SCHEDULE:
        terms = [ClosestPointTerm(anatomy, target, samples, areas, distance, _compatibility)]
        solver = ElasticSolver(body, terms, estimate)
        for _ in range(_MOST_TRIES):
            trial = solver.shape(stiffness * stiffnesses)
            folds = model.creases.folded_vertices(trial, _FOLD_DEGREES, besides=folded)
            if not folds.any():
                estimate = replace(estimate, shape=trial)
                break
            stiffnesses = stiffnesses * (1.0 + _FOLD_STIFFENING * np.maximum(folds, around @ folds))
        yield estimate


def _samples(problem: Problem) -> tuple[sparse.csr_array, Floats]:
    """Barycentric weights all over the skin, some on every facet, and the area of each."""
    anatomy, mean = problem.anatomy, problem.model.mean
    areas = lengths(area_vectors(mean, anatomy.triangles))
    shares = np.sqrt(areas * anatomy.focus[anatomy.triangles].mean(axis=1))
    chosen, weights = sample_triangles(shares, _SAMPLE_COUNT, np.random.default_rng(0))
    samples = interpolation_matrix(anatomy.triangles[chosen], weights, len(mean))
    each = areas[chosen] / shares[chosen] * shares.sum() / _SAMPLE_COUNT
    return samples, each * (samples @ problem.attention)


def _compatibility(cosines: Floats) -> Floats:
    return ((cosines - _LEAST_COSINE) / (1.0 - _LEAST_COSINE)).clip(0.0) ** 2
