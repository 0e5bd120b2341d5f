"""Fitting with no correspondences: coarsely, then by segments (Basso and Verri, section 4)."""

from collections.abc import Iterator
from dataclasses import replace
from itertools import chain

import numpy as np

from ...geometry import (
    Floats,
    ImplicitSurface,
    Ints,
    adjacency,
    directed_edges,
    edge_distances,
    harmonic_extension,
    point_tree,
    sample_triangles,
)
from ...model import region_weights
from ..estimate import Estimate
from ..priors import slide_penalty
from ..solvers import newton_step
from ..target import Target
from ..terms import ImplicitCost, ImplicitState
from .problem import Problem
from .stages import Stages, stage

# (Tukey's constant in mm, the prior's weight). The paper's 5 mm needs a better start than ours.
_COARSE_SCHEDULE = ((12, 3000), (12, 1000), (8, 300), (5, 100), (5, 100), (5, 30), (5, 30), (5, 30))
_FINE_SCHEDULE = ((5, 8), (5, 8), (5, 8))  # a segment has few points, so its prior weighs less
_COARSE_SAMPLES, _FINE_SAMPLES = 800, 600  # centres of the RBF; the paper has 500, on a face alone
_LEAST_SEGMENT_POINTS = 50  # with fewer of the scan's, a segment keeps the coarse fit
_MARGIN_MM, _BAND_MM = 20.0, 5.0  # the paper's: around a segment, and for blending at its border
_ON_HEAD_MM = 7.5  # points further from the coarse fit are hair or clothes
_OFFSET_MM = 3.0  # of the off-surface points: under a nostril's or an ear's thickness
_MOST_POINTS = 1200  # of the model in the cost: four for each of the starter's components
_SLIDE_WEIGHT = 5.0  # mm^2: ICP's, halved as this cost is
# A vertex is in the feature with the most weight there; or in the rest of the face, or in none.
_FACE_WEIGHT, _NO_SEGMENT_WEIGHT = 0.4, 0.3
# One over the variances of scale, rotation and shift, for the whole head and for a segment.
_POSE_PRIORS = 30.0 / np.repeat([[0.1, 0.2, 20.0], [0.02, 0.03, 1.0]], [1, 3, 3], axis=1) ** 2


def fit_by_implicit(problem: Problem) -> Stages:
    count = len(_COARSE_SCHEDULE) + 2
    coarse = yield from stage("Fitting coarsely", coarse_steps(problem), count, (0.0, 0.5))
    problem.check(coarse)
    segments = chain([coarse], segment_steps(problem, coarse))
    count = (len(_FINE_SCHEDULE) + 2) * len(problem.model.regions) + 1
    return (yield from stage("Fitting segments", segments, count, (0.5, 1.0)))


def coarse_steps(problem: Problem) -> Iterator[Estimate]:
    anatomy, start = problem.anatomy, Estimate.mean_of(problem.model)
    target = problem.target.facing_like(*anatomy.probe(start.vertices))
    distances, nearest = _nearest_vertices(problem, start.vertices, target)
    yield start
    surface = _implicit(
        target, (distances < _MARGIN_MM) * anatomy.salience[nearest], _COARSE_SAMPLES
    )
    chosen = np.flatnonzero(anatomy.areas)
    yield start
    yield from _fitted(problem, surface, target, chosen, start, _COARSE_SCHEDULE, _POSE_PRIORS[0])


def segment_steps(problem: Problem, coarse: Estimate) -> Iterator[Estimate]:
    """The estimate changes after each segment, which is blended with those before it."""
    anatomy, labels = problem.anatomy, segment_labels(problem)
    target = problem.target.facing_like(*anatomy.probe(coarse.vertices))
    distances = _nearest_vertices(problem, coarse.vertices, target)[0]
    moves, blend = np.zeros_like(coarse.shape), _Blend(problem, coarse.shape, labels)
    blended = coarse
    for label in np.unique(labels):
        own = np.flatnonzero((labels == label) & (anatomy.areas > 0))
        if not (label and len(own)):
            continue
        low, high = coarse.vertices[own].min(axis=0), coarse.vertices[own].max(axis=0)
        inside = ((target.points > low - _MARGIN_MM) & (target.points < high + _MARGIN_MM)).all(
            axis=1
        )
        shares = inside * (distances < _ON_HEAD_MM)
        if np.count_nonzero(shares) > _LEAST_SEGMENT_POINTS:
            surface = _implicit(target, shares.astype(float), _FINE_SAMPLES)
            yield blended
            for fine in _fitted(
                problem, surface, target, own, coarse, _FINE_SCHEDULE, _POSE_PRIORS[1]
            ):
                offsets = coarse.pose.inverse().apply(fine.vertices) - coarse.shape
                moves[labels == label] = offsets[labels == label]
                yield blended
        blended = replace(coarse, shape=blend.shape(moves))
        yield blended


def segment_labels(problem: Problem) -> Ints:
    """(V,) a number for each feature, one for the rest of the face, and 0 elsewhere."""
    model = problem.model
    rest = [np.full(len(model.mean), _NO_SEGMENT_WEIGHT), _FACE_WEIGHT * problem.anatomy.focus]
    return np.argmax([*rest, *(region_weights(model, r) for r in model.regions[1:])], axis=0)


class _Blend:
    """Section 4.1: in a band along the borders, the displacement solves Laplace's equation."""

    def __init__(self, problem: Problem, coarse: Floats, labels: Ints) -> None:
        self._model, self._coarse = problem.model, coarse
        triangles = self._model.polygons.triangles
        edges = directed_edges(triangles)
        borders = np.unique(edges[labels[edges[:, 0]] != labels[edges[:, 1]]])
        distances = edge_distances(coarse, triangles, borders) if len(borders) else np.inf
        self._band = np.flatnonzero((distances < _BAND_MM) & ~self._model.loose)
        self._links = adjacency(triangles, len(coarse))

    def shape(self, moves: Floats) -> Floats:
        blended = self._coarse + harmonic_extension(self._links, moves, self._band)
        return self._model.creases.repair_folds(self._model.mean, blended)


def _nearest_vertices(problem: Problem, vertices: Floats, target: Target) -> tuple[Floats, Ints]:
    probes = problem.anatomy.probes
    distances, nearest = point_tree(probes @ vertices).query(
        target.points, distance_upper_bound=2 * _MARGIN_MM
    )
    return distances, probes.indices[::3][np.minimum(nearest, probes.shape[0] - 1)]


def _implicit(target: Target, shares: Floats, count: int) -> ImplicitSurface:
    """Samples are drawn by area, in an order that keeps neighbours together, and so evenly."""
    order = target.tree.indices
    drawn = sample_triangles((shares * target.areas)[order], count, np.random.default_rng(0))[0]
    chosen = order[np.unique(drawn)]
    return ImplicitSurface(
        target.points[chosen], target.normals[chosen], target.tree, _OFFSET_MM, target.noise
    )


def _fitted(
    problem: Problem,
    surface: ImplicitSurface,
    target: Target,
    vertices: Ints,
    start: Estimate,
    schedule: tuple[tuple[float, float], ...],
    pose_prior: Floats,
) -> Iterator[Estimate]:
    model, anatomy = problem.model, problem.anatomy
    shares = (anatomy.areas * anatomy.salience * problem.attention)[vertices]
    drawn = sample_triangles(shares + 1e-12, _MOST_POINTS, np.random.default_rng(0))[0]
    drawn, counts = np.unique(drawn, return_counts=True)
    chosen, weights = vertices[drawn], counts * shares.sum() / _MOST_POINTS
    mean, basis = model.mean[chosen], model.basis[chosen].astype(np.float64)
    state, estimate = ImplicitState(start.pose, start.coefficients, np.zeros(7)), start
    for rejection_distance, prior in schedule:
        # Past the scan's border the implicit surface goes on as it pleases.
        is_covered = target.heights(estimate.vertices[chosen], 2.0 * rejection_distance)[2]
        shape_prior = prior * np.eye(model.component_count) + _SLIDE_WEIGHT * slide_penalty(model)
        cost = ImplicitCost(
            surface, mean, basis, weights * is_covered, rejection_distance, shape_prior, pose_prior
        )
        state = newton_step(cost, state, problem.motions(estimate))
        estimate = Estimate(state.pose, state.coefficients, model.instance(state.coefficients))
        yield estimate
