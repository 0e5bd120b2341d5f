"""Similarity transforms: uniform scale, rotation and translation."""

from dataclasses import dataclass, field

import numpy as np
from scipy.spatial.transform import Rotation

from ..runtime import brief_repr
from .arrays import Floats, lengths

_FEW_POINTS = 200  # of a mesh: they show most edits to be no linear map, and far sooner


@dataclass(frozen=True, eq=False)
class Similarity:
    """The map x -> scale * rotation @ x + translation. The default changes nothing.

    Attributes:
        scale: The factor on every length.
        rotation: A (3, 3) rotation matrix.
        translation: A (3,) shift, in the unit of the result.
    """

    scale: float = 1.0
    rotation: Floats = field(default_factory=lambda: np.eye(3))
    translation: Floats = field(default_factory=lambda: np.zeros(3))

    __repr__ = brief_repr

    def apply(self, points: Floats) -> Floats:
        """Transform points of shape (..., 3)."""
        return points @ (self.scale * self.rotation).T + self.translation

    def inverse(self) -> "Similarity":
        """The transform that undoes this one."""
        back = self.rotation.T
        return Similarity(1.0 / self.scale, back, -back @ self.translation / self.scale)

    def __matmul__(self, first: "Similarity") -> "Similarity":
        """The transform that applies `first`, then this one."""
        return Similarity(
            self.scale * first.scale, self.rotation @ first.rotation, self.apply(first.translation)
        )

    @property
    def matrix(self) -> Floats:
        """The 4 x 4 homogeneous matrix."""
        matrix = np.eye(4)
        matrix[:3, :3], matrix[:3, 3] = self.scale * self.rotation, self.translation
        return matrix


def best_similarity(source: Floats, target: Floats, *, scaled: bool = True) -> Similarity:
    """The least-squares map of `source` (N, 3) onto `target`, never a reflection (Umeyama)."""
    source_centre, target_centre = source.mean(axis=0), target.mean(axis=0)
    centred = source - source_centre
    left, singular, right = np.linalg.svd((target - target_centre).T @ centred)
    handedness = np.array([1.0, 1.0, np.sign(np.linalg.det(left @ right))])
    rotation = (left * handedness) @ right
    scale = float(singular @ handedness / np.square(centred).sum()) if scaled else 1.0
    return Similarity(scale, rotation, target_centre - scale * rotation @ source_centre)


def best_sphere(points: Floats) -> tuple[Floats, float]:
    """Its centre and radius, by linear least squares. The points may be of only a part of it."""
    middle = points.mean(axis=0)
    design = np.column_stack([2.0 * (points - middle), np.ones(len(points))])
    centre = middle + np.linalg.lstsq(design, lengths(points - middle) ** 2, rcond=None)[0][:3]
    return centre, float(np.median(lengths(points - centre)))


def best_ellipsoid(points: Floats) -> tuple[Floats, Floats] | None:
    """The centre, and the symmetric (3, 3) matrix that stretches the unit sphere onto the points.

    It is None if the quadric that fits them best is no ellipsoid.
    """
    middle, size = points.mean(axis=0), np.ptp(points, axis=0).max() + 1e-30
    own = (points - middle) / size
    design = np.hstack([(own[:, :, None] * own[:, None]).reshape(-1, 9), -2.0 * own])
    terms = np.linalg.lstsq(design, np.ones(len(own)), rcond=None)[0]
    curvatures, axes = np.linalg.eigh(terms[:9].reshape(3, 3))
    if curvatures[0] <= 1e-6:
        return None
    centre = axes @ (terms[9:] @ axes / curvatures)
    radii = np.sqrt((1.0 + centre @ terms[9:]) / curvatures)
    return middle + size * centre, size * (axes * radii) @ axes.T


def affine_map(before: Floats, after: Floats) -> Floats:
    """The least-squares 4 x 4 map of (N, 3) points. It is the identity across flat ones."""
    old, new = before - before.mean(axis=0), after - after.mean(axis=0)
    matrix = np.eye(4)
    matrix[:3, :3] += np.linalg.lstsq(old, new - old, rcond=1e-5)[0].T
    matrix[:3, 3] = after.mean(axis=0) - matrix[:3, :3] @ before.mean(axis=0)
    return matrix


def linear_map(before: Floats, after: Floats) -> Floats | None:
    """The matrix that takes the one's rows to the other's, but for a shift; None if none does."""
    few = np.s_[:: len(before) // _FEW_POINTS + 1]
    if len(before) > _FEW_POINTS and linear_map(before[few], after[few]) is None:
        return None
    old, new = before - before.mean(axis=0), after - after.mean(axis=0)
    matrix = affine_map(before, after)[:3, :3].T
    return matrix if np.abs(old @ matrix - new).max() <= 1e-5 * np.abs(after).max() else None


def after_motion(pose: Similarity, motion: Floats) -> Similarity:
    """`motion` is a log scale, a rotation vector and a translation, in the pose's own frame."""
    rotation = Rotation.from_rotvec(motion[1:4]).as_matrix()
    return pose @ Similarity(float(np.exp(motion[0])), rotation, motion[4:])


def similarity_jacobian(points: Floats) -> Floats:
    """(..., 3, 7) motion of points under a small change of scale, rotation vector, translation."""
    jacobian = np.empty((*points.shape, 7), points.dtype)
    jacobian[..., 0] = points
    jacobian[..., 1:4] = np.cross(np.eye(3), points[..., None, :]).swapaxes(-1, -2)
    jacobian[..., 4:] = np.eye(3)
    return jacobian
