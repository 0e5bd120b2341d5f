"""Correspondences between a shape and a scan, summed up as one pull on each vertex."""

from dataclasses import dataclass

import numpy as np
from scipy import sparse
from scipy.spatial import KDTree

from ...geometry import Bools, Floats, Ints, Similarity, dot, lengths, point_tree, unit
from ..anatomy import Anatomy
from ..target import Target

_UNMOVED_MM = 1.0


@dataclass(frozen=True)
class Pulls:
    """The energy, sum(d @ stiffness @ d - 2 d @ force), of moving each vertex by its d."""

    stiffness: Floats  # (V, 3, 3)
    forces: Floats  # (V, 3)

    def __add__(self, other: "Pulls") -> "Pulls":
        return Pulls(self.stiffness + other.stiffness, self.forces + other.forces)

    def weighted(self, weights: Floats) -> "Pulls":
        return Pulls(self.stiffness * weights[:, None, None], self.forces * weights[:, None])

    @classmethod
    def of_points(cls, points: sparse.csr_array, stiffness: Floats, gaps: Floats) -> "Pulls":
        """Springs (N, 3, 3) that pull blends of vertices across `gaps`, shared out to them."""
        forces = np.einsum("nij,nj->ni", stiffness, gaps)
        return cls((points.T @ stiffness.reshape(-1, 9)).reshape(-1, 3, 3), points.T @ forces)


@dataclass(frozen=True)
class MatchRule:
    reach: float  # mm off the surface beyond which a match is an outlier
    grip: float  # stiffness along the surface, as a share of that across it
    stride: int  # every how many points take part


class Matcher:
    """Pairs points that are near each other and face the same way, in both directions."""

    def __init__(
        self, anatomy: Anatomy, target: Target, vertices: Floats, normal_length: float = 16.0
    ) -> None:
        """`vertices` lie roughly on the target, and tell a cloud which way is out.

        Normals that differ by a radian count as `normal_length` mm apart, which keeps a lip from
        the other lip.
        """
        self._normal_length = normal_length
        self._anatomy = anatomy
        self.target = target.facing_like(*anatomy.probe(vertices))
        self._tree = self.target.tree_with_normals(normal_length)
        self._keys = self._tree.data
        self._covered: dict[MatchRule, tuple[Floats, Bools]] = {}
        self._shuffled = np.random.default_rng(0).permutation(len(target.points))
        self._salience = anatomy.probes @ anatomy.salience

    def pulls(self, shape: Floats, pose: Similarity, rule: MatchRule) -> Pulls:
        """Pulls in the frame of `shape`, which `pose` places on the target."""
        target = self.target
        points, normals = self._anatomy.probe(pose.apply(shape))
        ours, theirs, areas = self._pairs(points, normals, rule)
        gaps = (target.points[theirs] - points[ours]) @ pose.rotation / pose.scale
        # Along the mean normal, two points on one curved surface have no gap.
        across = unit(normals[ours] + target.normals[theirs]) @ pose.rotation
        agreement = dot(normals[ours], target.normals[theirs]).clip(0.0)
        closeness = (1.0 - (dot(gaps, across) / rule.reach) ** 2).clip(0.0)  # Tukey's biweight
        weights = areas * (agreement * closeness) ** 2
        outer = across[:, :, None] * across[:, None]
        stiffness = weights[:, None, None] * (outer + rule.grip * (np.eye(3) - outer))
        return Pulls.of_points(self._anatomy.probes[ours], stiffness, gaps)

    def misfit(self, vertices: Floats, where: Floats) -> float:
        """0 to 1: how unlike the scan a placed shape is in position and slope, on (V,) weights."""
        points, normals = self._anatomy.probe(vertices)
        ours, theirs, areas = self._pairs(points, normals, MatchRule(8.0, 0.0, 2))
        heights = dot(self.target.points[theirs] - points[ours], self.target.normals[theirs])
        gaps = lengths(self.target.points[theirs] - points[ours])
        turns = lengths(self.target.normals[theirs] - normals[ours])
        squared = heights**2 + (gaps / 3.0) ** 2 + (turns / 0.4) ** 2
        weights = areas * (self._anatomy.probes @ where)[ours]
        return float(weights @ (squared / (4.0 + squared)) / max(weights.sum(), 1e-9))

    def _pairs(self, points: Floats, normals: Floats, rule: MatchRule) -> tuple[Ints, Ints, Floats]:
        """Probes, the target's points paired with them, and the area that each pair stands for."""
        keys = np.hstack([points, self._normal_length * normals])
        limit = 1.5 * rule.reach + 0.6 * self._normal_length
        probes: Ints = np.arange(0, len(points), rule.stride)
        probes = probes[self._has_data(points[probes], rule)]
        probes, found = _nearest_within(self._tree, keys, probes, limit)
        probe_areas = np.full(len(probes), self._anatomy.probe_area * rule.stride)

        samples: Ints = np.sort(self._shuffled[:: 2 * rule.stride])
        samples, nearest = _nearest_within(point_tree(keys), self._keys, samples, limit)
        sample_areas = self.target.areas[samples] * self._salience[nearest] * 2 * rule.stride
        return (
            np.concatenate([probes, nearest]),
            np.concatenate([found, samples]),
            np.concatenate([probe_areas, sample_areas]),
        )

    def _has_data(self, places: Floats, rule: MatchRule) -> Bools:
        """Only those that have moved since they were last asked about are looked up again."""
        asked, answers = self._covered.setdefault(
            rule, (np.full(places.shape, np.inf), np.zeros(len(places), bool))
        )
        moved = lengths(places - asked) > _UNMOVED_MM
        asked[moved], answers[moved] = (
            places[moved],
            self.target.heights(places[moved], rule.reach)[2],
        )
        return answers


def _nearest_within(tree: KDTree, keys: Floats, asking: Ints, limit: float) -> tuple[Ints, Ints]:
    # With this slack the search is twice as fast, and finds the very nearest 49 times in 50.
    distance, nearest = tree.query(keys[asking], eps=1.0, distance_upper_bound=limit)
    return asking[np.isfinite(distance)], nearest[np.isfinite(distance)]
