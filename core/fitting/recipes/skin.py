"""Non-rigid ICP: moving the skin onto the scan vertex by vertex, past what a model can express."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from ...estimation import ElasticBody, ElasticSpace, Estimate, Level, Term
from ...geometry import Floats, area_vectors, interpolation_matrix, lengths, sample_triangles
from ...model import MorphableModel, derived
from ..anatomy import NOSTRILS, Anatomy, anatomy_of, zone_weights
from ..problem import Problem
from ..target import Target
from ..terms import ClosestPointTerm, Matcher, MatchRule, Unexplained, find_unexplained
from .expression import lip_terms, margin_terms

# The stiffness is in mm^2: broad shapes come first, and at last about one edge's length.
LEVELS = [Level(*pair) for pair in ((25.0, 9.0), (4.0, 5.0), (1.3, 3.0))]
# About three on each facet, so that facets lie on the scan, not only corners.
_SAMPLE_COUNT = 18_000
_LEAST_COSINE = 0.3  # between the normals: a match that faces further away is another surface
# An ear's mesh is coarse for its folds, so it is this many times as supple as the face. It is
# matched in both directions, or it would bridge its hollows.
_EAR_SUPPLENESS, _EAR_RULE = 6.0, MatchRule(rejection_distance=6.0, tangential_weight=0.3, stride=1)
# Noise hides the form of lips, lids and nostrils first, so there the skin is up to this many times
# stiffer again, and keeps the model's.
_OPENINGS_STIFFENING = 8.0
# Nostrils are matched in both directions too. The rule reaches as deep as a scanner sees into one.
_NOSTRIL_RULE = MatchRule(rejection_distance=10.0, tangential_weight=0.5, stride=1)
_NOSTRIL_NORMAL_MM = 6.0  # about a nostril's width, so that its two walls are told apart
_NOSTRIL_PROBES, _NOSE_RADIUS_MM = 1500, 30.0  # about two for each mm^2, and all of the nose's base
_LIPS_WEIGHT = 1500.0  # mm^2 at 1 mm of noise: it keeps the lips from sliding off their line
# The skin grows into what it misses by more than this. Less is as often a moustache or the pad of a
# pair of glasses.
_GROWTH_MM, GROWING = 6.0, LEVELS[-1:] * 7


def space(problem: Problem, estimate: Estimate) -> ElasticSpace | None:
    if not problem.settings.nonrigid:
        return None
    # Off the face the scan is often hair or a collar, to be followed only broadly.
    suppleness = np.maximum(problem.anatomy.focus, _EAR_SUPPLENESS * _on_ears(problem))
    stiffness = problem.options.stiffness * noise_stiffening(problem.anatomy, problem.target)
    return ElasticSpace(ElasticBody(problem.model, estimate.shape), stiffness / suppleness)


def noise_stiffening(anatomy: Anatomy, target: Target) -> Floats:
    """(V,) how many times as stiff the skin must be, so as not to follow the scan's noise."""
    on_openings = _OPENINGS_STIFFENING * (1.0 - 1.0 / target.stiffening) * anatomy.openings
    return target.stiffening * (1.0 + on_openings)


@dataclass(frozen=True)
class _PlasticSpace:
    """The skin is at rest wherever the last step left it, so that it does not spring back."""

    problem: Problem

    def step(self, estimate: Estimate, terms: Sequence[Term], level: Level) -> Estimate:
        elastic = space(self.problem, estimate)
        return estimate if elastic is None else elastic.step(estimate, terms, level)


def read_misses(problem: Problem, estimate: Estimate) -> tuple[Problem, Estimate]:
    """Keep what the skin misses, unless it is to grow into a far part, such as a sculpted nose."""
    missed = _missed(problem, estimate)
    is_far = missed.distances[missed.pull(problem.weights.round()).weights > 0] > _GROWTH_MM
    will_grow = problem.settings.growing and is_far.any()
    return problem if will_grow else replace(problem, missed=missed), estimate


def growing_space(problem: Problem, _estimate: Estimate) -> _PlasticSpace | None:
    return _PlasticSpace(problem) if problem.missed is None else None


def _closest_points(problem: Problem, estimate: Estimate, level: Level) -> Iterator[Term]:
    term = problem.cached(ClosestPointTerm, lambda: _sampled_skin(problem, estimate))
    yield replace(term, rejection_distance=level.reach)
    yield from (
        ear.point_term(estimate.vertices, _EAR_RULE, problem.weights) for ear in problem.ears
    )
    yield from lip_terms(problem, _LIPS_WEIGHT)
    yield from margin_terms(problem)


def _nostrils(problem: Problem, estimate: Estimate, _level: Level) -> Iterator[Term]:
    """The scan draws the head into its nostrils too, as far as it is sharp enough to show them."""
    nostrils, sharpness = _nostrils_of(problem.model), problem.target.sharpness
    if nostrils is None or not sharpness:
        return

    def matcher() -> Matcher:
        target, middle = _outward(problem, estimate), (nostrils.probes @ estimate.vertices).mean(0)
        near = target.part(np.flatnonzero(lengths(target.points - middle) < _NOSE_RADIUS_MM))
        return Matcher(nostrils, near, estimate.vertices, _NOSTRIL_NORMAL_MM)

    weights = sharpness * problem.weights
    yield problem.cached(_nostrils, matcher).point_term(estimate.vertices, _NOSTRIL_RULE, weights)


@derived
def _nostrils_of(model: MorphableModel) -> Anatomy | None:
    weights = zone_weights(model, NOSTRILS) * anatomy_of(model).skin
    return anatomy_of(model).focused_on(weights, _NOSTRIL_PROBES) if weights.any() else None


def _pull(problem: Problem, estimate: Estimate, _level: Level) -> Iterator[Term]:
    yield _missed(problem, estimate).pull(problem.weights)


TERMS = (_closest_points, _nostrils)
GROWING_TERMS = (*TERMS, _pull)


def _missed(problem: Problem, estimate: Estimate) -> Unexplained:
    return find_unexplained(problem.anatomy, _outward(problem, estimate), estimate.vertices)


def _outward(problem: Problem, estimate: Estimate) -> Target:
    return problem.cached(Target, lambda: problem.outward_target(estimate.vertices))


def _on_ears(problem: Problem) -> Floats:
    return np.max([0.0 * problem.weights, *(ear.anatomy.focus for ear in problem.ears)], axis=0)


def _sampled_skin(problem: Problem, estimate: Estimate) -> ClosestPointTerm:
    """Its samples lie all over the skin, some on every facet."""
    anatomy, mean, target = problem.anatomy, problem.model.mean, _outward(problem, estimate)
    areas = lengths(area_vectors(mean, anatomy.triangles))
    shares = np.sqrt(areas * anatomy.focus[anatomy.triangles].mean(axis=1))
    chosen, weights = sample_triangles(shares, _SAMPLE_COUNT, np.random.default_rng(0))
    samples = interpolation_matrix(anatomy.triangles[chosen], weights, len(mean))
    each = areas[chosen] / shares[chosen] * shares.sum() / _SAMPLE_COUNT
    each *= samples @ (problem.weights * (1.0 - _on_ears(problem)))
    tracker = target.tracker(_SAMPLE_COUNT)
    return ClosestPointTerm(anatomy, target, samples, each, np.inf, compatibility, tracker)


def compatibility(cosines: Floats) -> Floats:
    """A match's weight, from the cosine between its two normals."""
    return ((cosines - _LEAST_COSINE) / (1.0 - _LEAST_COSINE)).clip(0.0) ** 2
