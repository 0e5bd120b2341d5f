"""Landmarks that the user picked on a scan: they give the first pose, and then guide the fit."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse

from ...estimation import Estimate, PointResiduals
from ...formats import recognise
from ...geometry import (
    Floats,
    Similarity,
    best_similarity,
    cauchy_weights,
    lengths,
    principal_spreads,
)
from ...model import MorphableModel, landmark_matrix
from ...runtime import Code, HeadMorphError, Notice, ignored_option

FEWEST_LANDMARKS = 3  # that fix a pose
_LARGEST_DISAGREEMENT_MM = 25.0  # from the mean head's: no face differs so much, so it is a slip
_DOUBTFUL_MM = 8.0  # a careless click is off by half this. Further, one counts less and is named.
_LEAST_WIDTH = 0.04  # over their length: thinner, and a slip of 2 mm would spin the head
_FIRM = 300.0  # times a plain landmark's weight: enough to win against the surface around it


@dataclass(frozen=True, eq=False)
class LandmarkConstraints:
    names: list[str]
    barycentric: sparse.csr_array  # (N, V), from vertices to the landmarks
    points: Floats  # (N, 3), where they should be
    notes: list[Notice]  # for the user: what was ignored or corrected
    firmness: Floats | float = 1.0  # (N,) how much each counts
    order: str = ""  # what they were taken to be in, if they had numbers for names

    @classmethod
    def match(
        cls, model: MorphableModel, picked: Mapping[str, ArrayLike], firm: Collection[str] = ()
    ) -> "LandmarkConstraints":
        naming = recognise(picked, model.landmarks)
        known, unknown = {ours: picked[n] for ours, n in naming.known.items()}, naming.unknown
        if len(known) < FEWEST_LANDMARKS:
            raise HeadMorphError(
                f"A fit needs three or more landmarks that the model knows, and got {len(known)}"
                f"{' (unknown: ' + ', '.join(unknown[:12]) + ')' if unknown else ''}. "
                f"The model has: {', '.join(model.landmarks) or 'none'}. "
                "Fewer can correct a head that has been fitted."
            )
        for name, point in known.items():
            if np.shape(point) != (3,) or not np.isfinite(point).all():
                raise HeadMorphError(f"Landmark '{name}' must be three finite numbers.")
        points = np.array(list(known.values()), np.float64)
        said = f"Ignored landmarks that the model lacks: {', '.join(unknown)}."
        notes = [Notice(Code.LANDMARK_UNKNOWN, said)] if unknown else []
        spellings = {
            name.lower(): ours for ours, own in naming.known.items() for name in (own, ours)
        }
        is_firm = np.isin(list(known), [spellings.get(name.lower(), "") for name in firm])
        notes += [
            ignored_option(f"'{name}' in `firm`", "it is not among the landmarks")
            for name in firm
            if name.lower() not in spellings
        ]
        barycentric, firmness = landmark_matrix(model, list(known)), np.where(is_firm, _FIRM, 1.0)
        return cls(list(known), barycentric, points, notes, firmness, naming.order)

    def check_spread(self, mean: Floats) -> None:
        for points in (self.barycentric @ mean, self.points):
            length, width, _ = principal_spreads(points)
            if width <= _LEAST_WIDTH * length:
                raise HeadMorphError(
                    "The landmarks lie on one line, which leaves the pose open. Add one off it."
                )

    def first_pose(self, mean: Floats, tolerance: float = _LARGEST_DISAGREEMENT_MM) -> Similarity:
        self.check_spread(mean)
        pose = best_similarity(self.barycentric @ mean, self.points)
        errors = self.moved(pose.inverse()).errors(mean)
        if errors.max() > tolerance:
            raise HeadMorphError(
                f"The landmarks do not match the shape: '{self.names[errors.argmax()]}' is "
                f"{errors.max():.0f} mm from where the others put it. Check the names, and that "
                "_l and _r are the subject's own left and right."
            )
        return pose

    def moved(self, transform: Similarity) -> "LandmarkConstraints":
        return replace(self, points=transform.apply(self.points))

    def errors(self, vertices: Floats) -> Floats:
        return lengths(self.points - self.barycentric @ vertices)

    def warnings(self, vertices: Floats, mm_per_unit: float) -> list[Notice]:
        missed = [
            Notice(
                Code.LANDMARK_MISSED,
                f"Landmark '{name}' is {error:.0f} mm from the fit. Check where it was placed.",
            )
            for name, error in zip(self.names, self.errors(vertices) * mm_per_unit, strict=True)
            if error > _DOUBTFUL_MM
        ]
        return missed + self.notes


@dataclass(frozen=True, eq=False)
class LandmarkTerm:
    landmarks: LandmarkConstraints
    weight: float  # of each
    robust: bool = True  # whether a badly picked point is kept from dragging the face after it

    def observe(self, estimate: Estimate) -> PointResiduals:
        local = self.landmarks.moved(estimate.pose.inverse())
        trust = cauchy_weights(
            local.errors(estimate.shape), _DOUBTFUL_MM if self.robust else np.inf
        )
        residuals = local.points - local.barycentric @ estimate.shape
        return PointResiduals(local.barycentric, residuals, self.weight * local.firmness * trust)
