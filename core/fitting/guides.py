"""Landmarks that the user picked on a scan: they give the first pose, and then guide the fit."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse

from ..errors import HeadMorphError
from ..geometry.arrays import Floats, lengths
from ..geometry.transforms import Similarity, best_similarity
from ..model.morphable import MorphableModel, landmark_matrix
from .matching import Pulls

_LARGEST_DISAGREEMENT_MM = 25.0
_DOUBTFUL_GAP_MM = 8.0
_FIRM = 300.0


@dataclass(frozen=True, eq=False)
class Guides:
    names: list[str]
    blends: sparse.csr_array  # (N, V), from vertices to the landmarks
    points: Floats  # (N, 3), where they should be
    unknown: list[str]  # names that the model does not have
    firmness: Floats | float = 1.0  # (N,) how much each counts

    @classmethod
    def match(
        cls, model: MorphableModel, picked: Mapping[str, ArrayLike], firm: Collection[str] = ()
    ) -> "Guides":
        spelling = {name.lower(): name for name in model.landmarks}
        known = {spelling[n.lower()]: point for n, point in picked.items() if n.lower() in spelling}
        unknown = [name for name in picked if name.lower() not in spelling]
        if len(known) < 3:
            raise HeadMorphError(
                f"A fit needs three or more landmarks that the model knows, and got {len(known)}"
                f"{' (unknown: ' + ', '.join(unknown) + ')' if unknown else ''}. "
                f"The model has: {', '.join(model.landmarks) or 'none'}."
            )
        for name, point in known.items():
            if np.shape(point) != (3,) or not np.isfinite(point).all():
                raise HeadMorphError(f"Landmark '{name}' must be three finite numbers.")
        points = np.array(list(known.values()), np.float64)
        firmness = np.where(
            np.isin(list(known), [spelling.get(n.lower(), n) for n in firm]), _FIRM, 1.0
        )
        return cls(list(known), landmark_matrix(model, list(known)), points, unknown, firmness)

    def first_pose(self, mean: Floats, tolerance: float = _LARGEST_DISAGREEMENT_MM) -> Similarity:
        ours = self.blends @ mean
        for points in (ours, self.points):
            length, width, _ = np.linalg.svd(points - points.mean(axis=0), compute_uv=False)
            if width <= 0.04 * length:
                raise HeadMorphError(
                    "The landmarks lie on one line, which leaves the pose open. Add one off it."
                )
        pose = best_similarity(ours, self.points)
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
        if self.unknown:
            notes.append(f"Ignored landmarks that the model lacks: {', '.join(self.unknown)}.")
        return notes
