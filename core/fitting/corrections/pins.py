"""Pins and curves, checked and turned into one list of points with their goals."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse

from ...estimation import PointTerm
from ...geometry import Bools, Floats, Ints, Similarity, cell_means, lengths
from ...model import MorphableModel, landmark_matrix, vertex_matrix
from ...runtime import Code, HeadMorphError, Notice
from ..cutting import Cut
from ..options import Corrections
from .curves import feature_curves

_WEIGHT = 1e5  # in mm^2 of skin: a pin then gives way to the surface by under 0.01 mm
_FRONTAL = np.eye(3)[::2]  # the axes across and up the face
_UNMET_MM = 1.0  # a careful click is no better than this, so a smaller miss gets no warning


@dataclass(frozen=True, eq=False)
class Pins:
    """Points of a cut head, and where they belong in its frame."""

    labels: tuple[str, ...]  # the correction that each comes from, for a sentence
    barycentric: sparse.csr_array  # (N, V)
    goals: Floats  # (N, 3)
    # (N,) whether the goal holds only as seen from the front, as a curve's does. A margin lies a
    # few mm behind the crease that a scan shows of it, so the skin around it tells its depth.
    is_frontal: Bools

    @classmethod
    def of(cls, cut: Cut, corrections: Corrections, pose: Similarity | None = None) -> "Pins":
        """`pose` lays the head on the scan. A pin overrules a curve at the same vertex."""
        head, back = cut.head, (pose or Similarity()).inverse()
        labels = [
            f"The pin on '{key}'" if isinstance(key, str) else f"The pin on vertex {key}"
            for key in corrections.pins
        ]
        rows = [vertex_matrix(head, np.empty(0, np.int64))]
        rows += [_row(cut, key) for key in corrections.pins]
        goals = [np.empty((0, 3))]
        for label, point in zip(labels, corrections.pins.values(), strict=True):
            goals.append(back.apply(_points([point], f"{label} must be three finite numbers.")))
        is_pinned = sparse.vstack(rows).sum(axis=0) > 0.0
        laid = {name: _laid(head, name, on, back) for name, on in corrections.curves.items()}
        if laid:  # two curves may share a corner, which then lies between their ends
            vertices, places = (np.concatenate(each) for each in zip(*laid.values(), strict=True))
            names = np.repeat(list(laid), [len(own) for own, _ in laid.values()])
            vertices, firsts, cells = np.unique(vertices, return_index=True, return_inverse=True)
            kept = ~is_pinned[vertices]
            labels += [f"The curve '{name}'" for name in names[firsts[kept]]]
            rows.append(vertex_matrix(head, vertices[kept]))
            goals.append(cell_means(cells, places)[kept])
        is_frontal = np.arange(len(labels)) >= len(corrections.pins)
        barycentric = sparse.csr_array(sparse.vstack(rows))
        return cls(tuple(labels), barycentric, np.vstack(goals), is_frontal)

    def misses(self, shape: Floats) -> Floats:
        """(N,) mm from each point to its goal."""
        gaps = self.goals - self.barycentric @ shape
        return np.where(self.is_frontal, lengths(gaps @ _FRONTAL.T), lengths(gaps))

    def on(self, marked: Bools) -> Bools:
        """(N,) whether each point depends on any of the (V,) marked vertices."""
        return self.barycentric @ marked.astype(float) > 0.0

    def part(self, kept: Bools) -> "Pins":
        rows = np.flatnonzero(kept)
        labels = tuple(self.labels[row] for row in rows)
        return Pins(labels, self.barycentric[rows], self.goals[rows], self.is_frontal[rows])

    def resting_on(self, shape: Floats) -> "Pins":
        """The same points, each held where it lies on that shape."""
        return replace(self, goals=self.barycentric @ shape)

    def terms(self) -> Iterator[PointTerm]:
        for own, axes in (
            (self.part(~self.is_frontal), None),
            (self.part(self.is_frontal), _FRONTAL),
        ):
            if own.labels:
                yield PointTerm(own.barycentric, own.goals, np.full(len(own.goals), _WEIGHT), axes)

    def warnings(self, shape: Floats, frozen: Bools) -> list[Notice]:
        """One warning for each correction that the shape misses."""
        misses, is_frozen, said = self.misses(shape), self.on(frozen), {}
        for row in np.argsort(misses)[np.sort(misses) > _UNMET_MM]:
            why = (
                "it is on frozen vertices. Thaw them, or remove it."
                if is_frozen[row]
                else "the skin would fold, or let an eyeball or the teeth through. Check it."
            )
            said[self.labels[row]] = f"{self.labels[row]} is missed by {misses[row]:.1f} mm: {why}"
        return [Notice(Code.CORRECTION_UNMET, sentence) for sentence in said.values()]


def marked_vertices(cut: Cut, weights: ArrayLike | None, name: str) -> Bools:
    """Which of the head's vertices have a weight of a half or more on the whole model."""
    numbers, marked = cut.numbers, np.zeros(len(cut.head.mean), bool)
    if weights is not None:
        values = np.asarray(weights, float)
        if values.shape != numbers.shape or not np.isfinite(values).all():
            raise HeadMorphError(
                f"`{name}` needs a weight for each of the {len(numbers)} vertices."
            )
        marked[numbers[(values >= 0.5) & (numbers >= 0)]] = True
    return marked


def _row(cut: Cut, key: int | str) -> sparse.csr_array:
    if isinstance(key, str):
        return landmark_matrix(cut.head, [key])
    numbers = cut.numbers
    if not isinstance(key, int | np.integer) or not 0 <= key < len(numbers):
        raise HeadMorphError(f"There is no vertex {key}. Choose from 0 to {len(numbers) - 1}.")
    if numbers[key] < 0 or cut.is_body[numbers[key]]:
        raise HeadMorphError(f"Vertex {key} is on the body, which no fit moves. Pin the head.")
    return vertex_matrix(cut.head, numbers[[key]])


def _laid(
    head: MorphableModel, name: str, given: ArrayLike, back: Similarity
) -> tuple[Ints, Floats]:
    """A curve's vertices and their goals."""
    curves = feature_curves(head)
    if name not in curves:
        raise HeadMorphError(
            f"There is no curve '{name}'. The head has: {', '.join(curves) or 'none'}."
        )
    refusal = f"The curve '{name}' needs two or more different points of three finite numbers."
    points = _points(given, refusal)
    if not np.ptp(points, axis=0).any():
        raise HeadMorphError(refusal)
    points = back.apply(points)
    vertices, places, beside = curves[name].goals(
        points[:: -1 if points[0, 0] > points[-1, 0] else 1]
    )
    return vertices, places + beside


def _points(given: object, refusal: str) -> Floats:
    try:
        points = np.array(given, np.float64)
    except (TypeError, ValueError):
        raise HeadMorphError(refusal) from None
    if points.shape[1:] != (3,) or not len(points) or not np.isfinite(points).all():
        raise HeadMorphError(refusal)
    return points
