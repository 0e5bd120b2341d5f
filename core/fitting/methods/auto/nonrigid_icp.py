"""Non-rigid ICP: laying the skin on the scan vertex by vertex, past what any model can express."""

from collections.abc import Iterator, Sequence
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
from ...terms import ClosestPointTerm, Matcher, MatchRule, Term, find_unexplained
from ..problem import Problem

# Each step's rejection distance in mm, and its stiffness in mm^2: broad shapes first, and at last
# about one edge's length.
_SCHEDULE = ((9.0, 60.0), (6.0, 12.0), (4.0, 3.0), (3.0, 1.5))
NONRIGID_STEPS = len(_SCHEDULE)
# About three on each facet, so that facets lie on the scan, not only corners.
_SAMPLE_COUNT = 24_000
_LEAST_COSINE = 0.3  # between the normals: a match that faces further away is another surface
# An ear's mesh is coarse for its folds, so it is this many times as supple as the face. It is
# matched in both directions, or it would bridge its hollows.
_EAR_SUPPLENESS, _EAR_RULE = 6.0, MatchRule(rejection_distance=6.0, tangential_weight=0.3, stride=1)
# The skin grows into what it misses by more than this, in so many steps at most. Less is as often
# a moustache or the pad of a pair of glasses.
_GROWTH_MM, _MOST_GROWING_STEPS = 6.0, 4
_FOLD_DEGREES = 100.0  # well short of the 120 that count as a crease
_FOLD_STIFFENING, _MOST_TRIES = 8.0, 6  # around a fold, each time that the solve makes one


def nonrigid_steps(
    problem: Problem, estimate: Estimate, ears: Sequence[Matcher]
) -> Iterator[Estimate]:
    """The `ears` are those that the scan shows."""
    skin = _Skin(problem, estimate, ears)
    for distance, stiffness in _SCHEDULE:
        estimate = skin.laid(estimate, distance, stiffness)
        yield estimate
    for grown in range(_MOST_GROWING_STEPS):
        left = find_unexplained(problem.anatomy, skin.target, estimate.vertices)
        pull = left.pull(problem.attention)
        if left.distances[pull.weights > 0].max(initial=0.0) <= (0.0 if grown else _GROWTH_MM):
            return
        estimate = skin.laid(estimate, *_SCHEDULE[-1], pull)
        yield estimate
        skin.body = ElasticBody(problem.model, estimate.shape)  # or it would spring back
        estimate = skin.laid(estimate, *_SCHEDULE[-1])
        yield estimate


class _Skin:
    """It stays stiffer wherever it has once been about to fold."""

    def __init__(self, problem: Problem, start: Estimate, ears: Sequence[Matcher]) -> None:
        model, anatomy = problem.model, problem.anatomy
        self._problem, self._ears, self.body = problem, ears, ElasticBody(model, start.shape)
        self.target = problem.target.facing_like(*anatomy.probe(start.vertices))
        on_ears = np.max([0.0 * anatomy.focus, *(ear.anatomy.focus for ear in ears)], axis=0)
        self._samples, areas = _samples(problem)
        self._tracker = self.target.tracker(len(areas))
        self._areas = areas * (1.0 - self._samples @ on_ears)
        # Off the face the scan is often hair or a collar, to be followed only broadly.
        suppleness = np.maximum(anatomy.focus, _EAR_SUPPLENESS * on_ears)
        self._stiffnesses = problem.options.stiffness * self.target.stiffening / suppleness
        self._folded = model.creases.folded_triangles(start.shape, _FOLD_DEGREES)
        self._around = neighbour_mean(model.polygons.triangles, len(start.shape))

    def laid(self, estimate: Estimate, distance: float, stiffness: float, *more: Term) -> Estimate:
        problem, creases = self._problem, self._problem.model.creases
        terms: list[Term] = [
            ClosestPointTerm(
                problem.anatomy,
                self.target,
                self._samples,
                self._areas,
                distance,
                _compatibility,
                self._tracker,
            ),
            *(
                ear.point_term(estimate.vertices, _EAR_RULE, problem.attention)
                for ear in self._ears
            ),
            *problem.curves,
            *more,
        ]
        solver = ElasticSolver(self.body, terms, estimate)
        for _ in range(_MOST_TRIES):
            trial = solver.shape(stiffness * self._stiffnesses)
            folds = creases.folded_vertices(trial, _FOLD_DEGREES, besides=self._folded)
            if not folds.any():
                return replace(estimate, shape=trial)
            self._stiffnesses *= 1.0 + _FOLD_STIFFENING * np.maximum(folds, self._around @ folds)
        return estimate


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
