"""The catalogue's measurements on one model's topology, with their derivatives.

Every measurement is a weighted sum of terms, and every term is the length, one coordinate or the
direction of a segment between two points that move with the surface.
"""

from collections.abc import Mapping
from copy import copy
from dataclasses import dataclass
from itertools import pairwise
from typing import Literal, get_args

import numpy as np
from scipy import sparse

from ..geometry import Floats, Ints, dot, lengths, section_path, unit
from ..model import MorphableModel, Observation, derived, landmark_matrix, observe_points
from ..runtime import HeadMorphError, product
from .definitions import Measurement, catalogue
from .points import surface_points
from .posture import FRANKFORT_LANDMARKS, as_shape, best_rotation, frankfort_axes

Side = Literal["left", "right"]
SIDES = get_args(Side)
_AXES = {
    "out": (1, 0, 0),
    "back": (0, 1, 0),
    "forward": (0, -1, 0),
    "up": (0, 0, 1),
    "down": (0, 0, -1),
}
_LENGTH, _COORDINATE, _DIRECTION = range(3)
# Central differences, in mm, by each coordinate of the Frankfort plane's four landmarks.
_NUDGES = np.multiply.outer([1e-3, -1e-3], np.eye(12).reshape(12, 4, 3))


@dataclass(frozen=True)
class _Term:
    start: int
    end: int
    kind: int
    axes: Floats  # (2, 3): the coordinate's axis, or the directions of 0 and 90 degrees
    weight: float


class MeasurementOperator:
    """Use `measurement_operator`. It offers the measurements whose landmarks the model has."""

    def __init__(self, model: MorphableModel, side: str | None) -> None:
        self._model, self._surface_points = model, surface_points(model)
        self._barycentric = [landmark_matrix(model, list(model.landmarks))]
        self._rows = {name: row for row, name in enumerate(model.landmarks)}
        self.paths: dict[str, list[list[int]]] = {}  # the points that each side's line runs through
        self.outwards: dict[str, list[float]] = {}  # for each of those: 1 on the left, or -1
        for measurement in catalogue().values():
            sides = ("lr" if side is None else side[0]) if self._is_paired(measurement) else "l"
            paths = [self._path(measurement, own) for own in sides]
            if all(paths):
                self.paths[measurement.key] = paths
                self.outwards[measurement.key] = [1.0 if own == "l" else -1.0 for own in sides]
        self.keys = tuple(self.paths)
        self.is_length = np.array([catalogue()[key].unit == "mm" for key in self.keys], bool)
        self.barycentric = sparse.csr_array(sparse.vstack(self._barycentric))  # (P, V)
        frankfort = [self._rows.get(name, -1) for name in FRANKFORT_LANDMARKS]
        self._frankfort = frankfort if min(frankfort) >= 0 else None
        self._compile(self.barycentric @ model.mean)
        self._ignores_pose = False  # whether all its terms are lengths

    def index(self, key: str) -> int:
        if key in self.paths:
            return self.keys.index(key)
        if key in catalogue():
            needed = ", ".join(catalogue()[key].points)
            raise HeadMorphError(f"This model lacks a landmark that '{key}' needs ({needed}).")
        raise HeadMorphError(
            f"There is no measurement '{key}'. `headmorph measure --list` shows them all."
        )

    def measure(self, vertices: Floats) -> Floats:
        """(M,) values of a head in mm, in any pose."""
        shape = as_shape(self._model, vertices)
        points = self.barycentric @ shape
        return self.values(
            points if self._ignores_pose else points @ best_rotation(self._model, shape)
        )

    def only(self, chosen: Ints) -> "MeasurementOperator":
        """For `measure`, `values` and `gradients` of those alone, which a slider asks often."""
        part, terms = copy(self), np.flatnonzero(self._weights[chosen].any(axis=0))
        part._weights, part._offsets = self._weights[np.ix_(chosen, terms)], self._offsets[chosen]
        for name in ("_starts", "_ends", "_kinds", "_first_axes", "_second_axes"):
            setattr(part, name, getattr(self, name)[terms])
        part._ignores_pose = bool((part._kinds == _LENGTH).all())
        return part

    def scales(self, size: float) -> Floats:
        """(M,) how much each value grows when the head grows by `size`."""
        return np.where(self.is_length, size, 1.0)

    def posture(self, points: Floats) -> Floats:
        """(..., 3, 3) the standard posture's axes. Without its landmarks, the model's own."""
        if self._frankfort is None:
            return np.eye(3)
        return frankfort_axes(points[..., self._frankfort, :])

    def values(self, points: Floats) -> Floats:
        """(..., M) from the (..., P, 3) points of roughly upright heads."""
        segments = points[..., self._ends, :] - points[..., self._starts, :]
        if self._ignores_pose:
            return product(lengths(segments), self._weights.T)
        segments = segments @ self.posture(points).swapaxes(-1, -2)
        along, across = dot(segments, self._first_axes), dot(segments, self._second_axes)
        choices = [lengths(segments), along, np.degrees(np.arctan2(across, along))]
        return product(np.choose(self._kinds, choices), self._weights.T) + self._offsets

    def gradients(self, points: Floats, chosen: Ints | slice = slice(None)) -> Floats:
        """(M, P, 3) derivatives of the chosen values by the points of one head."""
        weights = self._weights[chosen]
        segments = points[self._ends] - points[self._starts]
        if self._ignores_pose:
            return self._on_points(weights, unit(segments), len(points))
        axes = self.posture(points)
        first, second = self._first_axes @ axes, self._second_axes @ axes
        along, across = dot(segments, first)[:, None], dot(segments, second)[:, None]
        turning = np.degrees((along * second - across * first) / (along**2 + across**2 + 1e-12))
        derivatives = np.choose(self._kinds[:, None], [unit(segments), first, turning])
        gradients = self._on_points(weights, derivatives, len(points))
        if self._frankfort is not None:
            # Moving the ears or the orbits tilts the posture in which all else is measured.
            ahead, behind = frankfort_axes(points[self._frankfort] + _NUDGES).reshape(2, 12, 9)
            by_axes = ((derivatives @ axes.T)[:, :, None] * segments[:, None]).reshape(-1, 9)
            by_anchors = product(weights, by_axes) @ (ahead - behind).T / 2e-3
            gradients[:, self._frankfort] += by_anchors.reshape(-1, 4, 3)
        return gradients

    def observation(self, shape: Floats, chosen: Ints, values: Floats, noise: float) -> Observation:
        """That the chosen measurements have those values, linearised about an upright shape."""
        points = self.barycentric @ shape
        by_points = sparse.csr_array(
            self.gradients(points, chosen).reshape(len(chosen), points.size)
        )
        jacobian = by_points @ observe_points(self.barycentric, points, 1.0).jacobian
        residuals = values - self.values(points)[chosen]
        return Observation(jacobian, residuals + jacobian @ shape.ravel(), np.asarray(noise))

    def has_sides(self, key: str) -> bool:
        """Whether one side of the head alone can change it."""
        measurement = catalogue()[key]
        return self._is_paired(measurement) or any(n[-2:] == "_l" for n in measurement.points)

    def _on_points(self, weights: Floats, derivatives: Floats, count: int) -> Floats:
        """From the terms' derivatives by their segments to the values' by the points."""
        gradients, (owners, terms) = np.zeros((len(weights), count, 3)), np.nonzero(weights)
        weighted = weights[owners, terms, None] * derivatives[terms]
        np.add.at(gradients, (owners, self._ends[terms]), weighted)
        np.add.at(gradients, (owners, self._starts[terms]), -weighted)
        return gradients

    def _is_paired(self, measurement: Measurement) -> bool:
        known = {*self._model.landmarks, *self._surface_points}
        return any(f"{name}_{side}" in known for name in measurement.points for side in "lr")

    def _path(self, measurement: Measurement, side: str) -> list[int]:
        """Empty if the model cannot offer the measurement."""
        rows = [self._row(name, side) for name in measurement.points]
        if min(rows) < 0:
            return []
        if measurement.kind != "arc":
            return rows
        model = self._model
        stops = (sparse.vstack(self._barycentric) @ model.mean)[rows]
        path = section_path(model.mean, model.welding.twins[model.skin_triangles], stops)
        if path is None:
            return []
        inner = self._add(path)
        return inner if rows[0] == rows[-1] else [rows[0], *inner[1:-1], rows[-1]]

    def _row(self, name: str, side: str) -> int:
        pair = [f"{name.removesuffix('_m')}_{either}" for either in "lr"]
        if name.endswith("_m") and name not in self._rows and all(n in self._rows for n in pair):
            middle = sparse.csr_array([[0.5, 0.5]]) @ landmark_matrix(self._model, pair)
            self._rows[name] = self._add(middle)[0]
        for own in {name, f"{name}_{side}"} & self._surface_points.keys() - self._rows.keys():
            self._rows[own] = self._add(self._surface_points[own])[0]
        return self._rows.get(name, self._rows.get(f"{name}_{side}", -1))

    def _add(self, barycentric: sparse.csr_array) -> list[int]:
        first = sum(block.shape[0] for block in self._barycentric)
        self._barycentric.append(barycentric)
        return list(range(first, first + barycentric.shape[0]))

    def _compile(self, mean_points: Floats) -> None:
        terms: list[_Term] = []
        owners: list[int] = []
        self._offsets = np.zeros(len(self.keys))
        for owner, (key, paths) in enumerate(self.paths.items()):
            for path, outward in zip(paths, self.outwards[key], strict=True):
                own, offset = _terms(catalogue()[key], path, outward, mean_points)
                terms += own
                owners += [owner] * len(own)
                self._offsets[owner] += offset / len(paths)
        self._starts, self._ends, self._kinds = (
            np.array([getattr(term, name) for term in terms], np.int64)
            for name in ("start", "end", "kind")
        )
        axes = np.array([term.axes for term in terms]).reshape(-1, 2, 3)
        self._first_axes, self._second_axes = axes[:, 0].copy(), axes[:, 1].copy()
        side_counts = np.array([len(paths) for paths in self.paths.values()])
        self._weights = np.zeros((len(self.keys), len(terms)))
        self._weights[owners, range(len(terms))] = [term.weight for term in terms]
        self._weights /= side_counts[:, None]


def side_axes(measurement: Measurement, outward: float) -> Floats:
    """(2, 3) the measurement's axes on the left (1) or on the right (-1)."""
    axes = np.resize([_AXES[name] for name in measurement.axes or ("up",)], (2, 3))
    return axes * [outward, 1.0, 1.0]


def _terms(
    measurement: Measurement, path: list[int], outward: float, mean_points: Floats
) -> tuple[list[_Term], float]:
    """One side's terms, and the constant to add to them."""
    axes = side_axes(measurement, outward)
    if measurement.unit == "mm":
        kind = _COORDINATE if measurement.kind == "axial" else _LENGTH
        return [_Term(start, end, kind, axes, 1.0) for start, end in pairwise(path)], 0.0

    def direction(start: int, end: int) -> tuple[Floats, float]:
        # Counted from the mean head's own direction, an angle never jumps by a full turn.
        cosine, sine = unit(axes @ (mean_points[end] - mean_points[start]))
        return np.array([[cosine, sine], [-sine, cosine]]) @ axes, np.degrees(
            np.arctan2(sine, cosine)
        )

    if measurement.kind == "inclination":
        turned, usual = direction(*path)
        return [_Term(path[0], path[1], _DIRECTION, turned, 1.0)], usual
    ends = (path[1], path[0]), (path[-2], path[-1])
    (first_axes, first), (second_axes, second) = (direction(*arm) for arm in ends)
    opening = (second - first + 180.0) % 360.0 - 180.0
    sign = float(np.sign(opening))
    arms = [(ends[0], first_axes, -sign), (ends[1], second_axes, sign)]
    return [_Term(*arm, _DIRECTION, turned, weight) for arm, turned, weight in arms], abs(opening)


@derived
def _operator(model: MorphableModel, side: str | None) -> MeasurementOperator:
    return MeasurementOperator(model, side)


def measurement_operator(model: MorphableModel, side: str | None = None) -> MeasurementOperator:
    """With a `side`, a paired measurement is that side's, and not the mean of both."""
    if side not in (None, *SIDES):
        raise HeadMorphError(f"A side is {' or '.join(SIDES)}, the subject's own, not '{side}'.")
    return _operator(model, side)


def measure(
    model: MorphableModel, vertices: Floats, *, side: Side | None = None
) -> dict[str, float]:
    """Return every measurement that the `model` offers, by its key, in mm or degrees.

    `vertices` is a (V, 3) head in mm, in any pose. A paired measurement is the mean of both sides,
    or that of the `side` "left" or "right". Raises HeadMorphError if the head does not suit the
    model.
    """
    operator = measurement_operator(model, side)
    return dict(zip(operator.keys, operator.measure(vertices).tolist(), strict=True))


def observe_measurements(
    model: MorphableModel,
    values: Mapping[str, float],
    noise: float = 0.5,
    *,
    about: Floats | None = None,
) -> Observation:
    """Return the Observation that a head of the `model` has these measurements.

    `values` maps a key, such as "al-al", to mm or degrees, and `noise` is their standard deviation
    in the same units. They are linearised `about` a (V, 3) shape in the model's frame, which is the
    mean by default. Raises HeadMorphError if a key is unknown, or the noise is not above 0.
    """
    operator = measurement_operator(model)
    shape = model.mean if about is None else as_shape(model, about)
    chosen = np.array([operator.index(key) for key in values], np.int64)
    return operator.observation(shape, chosen, np.array(list(values.values()), np.float64), noise)
