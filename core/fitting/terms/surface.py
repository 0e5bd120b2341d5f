"""The scan's surface, by correspondences in position and normal, in both directions."""

from dataclasses import dataclass

import numpy as np

from ...estimation import Estimate, PointResiduals, PointTerm
from ...geometry import (
    Floats,
    Ints,
    NeighbourTracker,
    cauchy_weights,
    dot,
    lengths,
    point_tree,
    tukey_weights,
    unit,
)
from ...runtime import product
from ..anatomy import Anatomy
from ..target import Target

# A pair may lie this many rejection distances apart, plus this many radians between its normals.
_SEARCH_DISTANCES, _SEARCH_RADIANS = 1.5, 0.6
_SEARCH_SLACK = 1.0  # the search is then twice as fast, and finds the very nearest 49 times in 50
_UNMOVED_MM = 0.5  # in position and normal: a probe that moves less keeps its pair
# `misfit` counts alike 1 mm of height, this many of distance and this many radians of normal, and
# a pair that is off by the last number of those is half as bad as one can be.
_MISFIT_MM, _MISFIT_RADIANS, _MISFIT_SCALE = 3.0, 0.4, 2.0


@dataclass(frozen=True)
class MatchRule:
    rejection_distance: float  # mm off the surface beyond which a match is an outlier
    tangential_weight: float  # along the surface, as a share of that across it
    stride: int  # every how many points take part


_MISFIT_RULE = MatchRule(8.0, 0.0, 2)  # far enough to see an open mouth's lip as missed


class Matcher:
    """Pairs points that are near each other and face the same way."""

    def __init__(
        self, anatomy: Anatomy, target: Target, vertices: Floats, normal_length: float
    ) -> None:
        """`vertices` must lie roughly on the target, because they orient a point cloud's normals.

        Normals that differ by a radian count as `normal_length` mm apart, which keeps a lip from
        the other lip.
        """
        self.anatomy, self.target = anatomy, target.facing_like(*anatomy.probe(vertices))
        self._normal_length = normal_length
        self._tree = self.target.tree_with_normals(normal_length)
        count = anatomy.probes.shape[0]
        self._beneath = self.target.tracker(count)
        self._paired = NeighbourTracker(self._tree, count, _UNMOVED_MM, _SEARCH_SLACK)
        self._salience = anatomy.probes @ anatomy.salience

    def pairs(self, points: Floats, normals: Floats, rule: MatchRule) -> tuple[Ints, Ints, Floats]:
        """Probes, the target's points paired with them, and the area that each pair stands for."""
        keys = np.hstack([points, self._normal_length * normals])
        limit = _SEARCH_DISTANCES * rule.rejection_distance + _SEARCH_RADIANS * self._normal_length
        probes: Ints = np.arange(0, len(points), rule.stride)
        distances, found = self._paired.nearest(keys.take(probes, 0), probes, limit)
        probes, found = probes[np.isfinite(distances)], found[np.isfinite(distances)]
        # A probe over a hole has no pair. Most lie over their own pair, and need no other search.
        places, reach = points.take(probes, 0), rule.rejection_distance
        has_data = self.target.lies_under(places, found, reach)
        tracked = (self._beneath, probes[~has_data])
        has_data[~has_data] = self.target.heights(places[~has_data], reach, tracked)[2]
        probes, found = probes[has_data], found[has_data]
        probe_areas = np.full(len(probes), self.anatomy.probe_area * rule.stride)

        # The other direction takes half of the scan's points, but no more than there are probes.
        total = len(self.target.points)
        samples = self.target.even_share(min(total / 2, len(points)) / rule.stride)
        share = total / max(len(samples), 1)
        distances, nearest = point_tree(keys).query(
            self._tree.data.take(samples, 0), eps=_SEARCH_SLACK, distance_upper_bound=limit
        )
        samples, nearest = samples[np.isfinite(distances)], nearest[np.isfinite(distances)]
        sample_areas = self.target.areas[samples] * self._salience[nearest] * share
        return (
            np.concatenate([probes, nearest]),
            np.concatenate([found, samples]),
            np.concatenate([probe_areas, sample_areas]),
        )

    def misfit(self, vertices: Floats, where: Floats) -> float:
        """How unlike the scan a placed shape is in position and slope, from 0 to 1, over the (V,)
        weights `where`."""
        points, normals = self.anatomy.probe(vertices)
        ours, theirs, areas = self.pairs(points, normals, _MISFIT_RULE)
        residuals, across = self.target.points[theirs] - points[ours], self.target.normals[theirs]
        squared = dot(residuals, across) ** 2 + (lengths(residuals) / _MISFIT_MM) ** 2
        squared += (lengths(across - normals[ours]) / _MISFIT_RADIANS) ** 2
        losses = 1.0 - cauchy_weights(np.sqrt(squared), _MISFIT_SCALE)
        weights = areas * (self.anatomy.probes @ where)[ours]
        return float(weights @ losses / max(weights.sum(), 1e-9))

    def point_term(self, vertices: Floats, rule: MatchRule, weights: Floats) -> PointTerm:
        """The pairs as a point-to-point term, for a solver that needs one. `weights` are (V,)."""
        points, normals = self.anatomy.probe(vertices)
        ours, theirs, areas = self.pairs(points, normals, rule)
        offsets, across = self.target.points[theirs] - points[ours], self.target.normals[theirs]
        heights, barycentric = dot(offsets, across), self.anatomy.probes[ours]
        areas = areas * dot(normals[ours], across).clip(0.0) ** 2 * (barycentric @ weights)
        along = rule.tangential_weight * (offsets - heights[:, None] * across)
        goals = points[ours] + heights[:, None] * across + along
        return PointTerm(
            barycentric, goals, areas * tukey_weights(heights, rule.rejection_distance)
        )


@dataclass(frozen=True, eq=False)
class SurfaceTerm:
    """The point-to-plane term, with a little point-to-point.

    A pair's weight is its area in mm^2.
    """

    matcher: Matcher
    rule: MatchRule
    weights: Floats  # (V,)

    def observe(self, estimate: Estimate) -> PointResiduals:
        anatomy, target, pose = self.matcher.anatomy, self.matcher.target, estimate.pose
        points, normals = anatomy.probe(estimate.vertices)
        ours, theirs, areas = self.matcher.pairs(points, normals, self.rule)
        own, other = normals.take(ours, 0), target.normals.take(theirs, 0)
        offsets = target.points.take(theirs, 0) - points.take(ours, 0)
        # Axis by axis, which numpy runs through several times as fast as point by point.
        offsets = product(pose.rotation.T / pose.scale, offsets.T)
        # Along the mean normal, two points on one curved surface have no distance.
        across = product(pose.rotation.T, unit(own + other).T)
        heights, barycentric = (offsets * across).sum(axis=0), anatomy.probes[ours]
        weights = areas * dot(own, other).clip(0.0) ** 2 * (barycentric @ self.weights)
        weights *= tukey_weights(heights, self.rule.rejection_distance)
        tangential = np.sqrt(self.rule.tangential_weight)
        normal_parts = (1.0 - tangential) * across
        metric = tangential * np.eye(3)[..., None] + normal_parts[:, None] * across
        residuals = tangential * offsets + normal_parts * heights
        return PointResiduals(barycentric, residuals.T, weights, metric.transpose(2, 0, 1))
