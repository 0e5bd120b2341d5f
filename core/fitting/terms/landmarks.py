"""Landmarks that the user picked on a scan: they give the first pose, and then guide the fit."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse

from ...formats import recognise
from ...geometry import Floats, Similarity, best_similarity, lengths
from ...model import MorphableModel, landmark_matrix
from ...runtime import HeadMorphError
from .surface import Pulls

_LARGEST_DISAGREEMENT_MM = 25.0
_DOUBTFUL_GAP_MM = 8.0
_FIRM = 300.0


@dataclass(frozen=True, eq=False)
class Guides:
    names: list[str]
    blends: sparse.csr_array  # (N, V), from vertices to the landmarks
    points: Floats  # (N, 3), where they should be
    notes: list[str]  # for the user: what was ignored or corrected
    firmness: Floats | float = 1.0  # (N,) how much each counts
    order: str = ""  # what they were taken to be in, if they had numbers for names

    @classmethod
    def match(
        cls, model: MorphableModel, picked: Mapping[str, ArrayLike], firm: Collection[str] = ()
    ) -> "Guides":
        naming = recognise(picked, model.landmarks)
        known, unknown = {ours: picked[n] for ours, n in naming.known.items()}, naming.unknown
        if len(known) < 3:
            raise HeadMorphError(
                f"A fit needs three or more landmarks that the model knows, and got {len(known)}"
                f"{' (unknown: ' + ', '.join(unknown[:12]) + ')' if unknown else ''}. "
                f"The model has: {', '.join(model.landmarks) or 'none'}."
            )
        for name, point in known.items():
            if np.shape(point) != (3,) or not np.isfinite(point).all():
                raise HeadMorphError(f"Landmark '{name}' must be three finite numbers.")
        points = np.array(list(known.values()), np.float64)
        firm = {name.lower() for name in firm}
        is_firm = [bool(firm & {ours.lower(), n.lower()}) for ours, n in naming.known.items()]
        notes = [f"Ignored landmarks that the model lacks: {', '.join(unknown)}."] * bool(unknown)
        blends, firmness = landmark_matrix(model, list(known)), np.where(is_firm, _FIRM, 1.0)
        return cls(list(known), blends, points, notes, firmness, naming.order)

    def check_spread(self, mean: Floats) -> None:
        for points in (self.blends @ mean, self.points):
            length, width, _ = np.linalg.svd(points - points.mean(axis=0), compute_uv=False)
            if width <= 0.04 * length:
                raise HeadMorphError(
                    "The landmarks lie on one line, which leaves the pose open. Add one off it."
                )

    def first_pose(self, mean: Floats, tolerance: float = _LARGEST_DISAGREEMENT_MM) -> Similarity:
        self.check_spread(mean)
        pose = best_similarity(self.blends @ mean, self.points)
        gaps = self.moved(pose.inverse()).gaps(mean)
        if gaps.max() > tolerance:
            raise HeadMorphError(
                f"The landmarks do not match the shape: '{self.names[gaps.argmax()]}' is "
                f"{gaps.max():.0f} mm from where the others put it. Check the names, and that "
                "_l and _r are the subject's own left and right."
            )
        return pose

    def moved(self, transform: Similarity) -> "Guides":
        return replace(self, points=transform.apply(self.points))

    def gaps(self, vertices: Floats) -> Floats:
        return lengths(self.points - self.blends @ vertices)

    def pulls(self, shape: Floats, pose: Similarity, weight: float) -> Pulls:
        gaps = pose.inverse().apply(self.points) - self.blends @ shape
        # One badly picked point must not drag the face after it.
        weights = weight * self.firmness / (1.0 + (lengths(gaps) / _DOUBTFUL_GAP_MM) ** 2)
        return Pulls.of_points(self.blends, weights[:, None, None] * np.eye(3), gaps)

    def warnings(self, vertices: Floats, mm_per_unit: float) -> list[str]:
        notes = [
            f"Landmark '{name}' is {gap:.0f} mm from the fit. Check where it was placed."
            for name, gap in zip(self.names, self.gaps(vertices) * mm_per_unit, strict=True)
            if gap > _DOUBTFUL_GAP_MM
        ]
        return notes + self.notes
