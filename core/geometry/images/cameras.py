"""Pinhole and orthographic cameras, and the pose that matches points picked in an image."""

from dataclasses import dataclass

import numpy as np
import scipy  # loads `optimize`, which is slow to import, when it is first used
from numpy.typing import ArrayLike
from scipy.spatial.transform import Rotation

from ...runtime import HeadMorphError, brief_repr
from ..arrays import Floats, frozen, lengths
from ..clouds import principal_spreads
from ..transforms import Similarity
from ..values import Rebuilt


@dataclass(frozen=True, eq=False)
class Camera(Rebuilt):
    """A perspective or orthographic camera.

    Raises HeadMorphError unless the matrix is finite and of full rank.

    Attributes:
        matrix: The (3, 4) matrix from a point to homogeneous pixels, whose last is positive in
            front of the camera.
    """

    matrix: Floats

    __repr__ = brief_repr

    def __post_init__(self) -> None:
        object.__setattr__(self, "matrix", frozen(self.matrix, np.float64))
        is_sound = self.matrix.shape == (3, 4) and np.isfinite(self.matrix).all()
        if not is_sound or np.linalg.matrix_rank(self.matrix) < 3:
            raise HeadMorphError("A camera needs a finite 3 x 4 matrix of full rank.")

    def project(self, points: Floats) -> Floats:
        """(N, 2) pixels."""
        return (points @ self.matrix[:2, :3].T + self.matrix[:2, 3]) / self.depths(points)[:, None]

    def depths(self, points: Floats) -> Floats:
        """The (N,) last homogeneous coordinates of (N, 3) points, which are positive in front."""
        return points @ self.matrix[2, :3] + self.matrix[2, 3]

    def jacobian(self, points: Floats) -> Floats:
        """(N, 2, 3) derivatives of the pixels by the points."""
        derivatives = self.matrix[:2, :3] - self.project(points)[..., None] * self.matrix[2, :3]
        return derivatives / self.depths(points)[:, None, None]

    def pixels_per_unit(self, points: Floats) -> Floats:
        """The (N,) pixels that one unit of length covers at each of the (N, 3) points."""
        return np.linalg.norm(self.jacobian(points), axis=(1, 2)) / np.sqrt(2.0)

    def seeing(self, pose: Similarity) -> "Camera":
        """The camera for points that `pose` has yet to move."""
        return Camera(self.matrix @ pose.matrix)


def pose_from_image(points: ArrayLike, camera: Camera, pixels: ArrayLike) -> Similarity:
    """Return the rigid Similarity that brings some points under their pixels.

    `points` are (N, 3), four or more and not in one plane. `pixels` are the (N, 2) places where the
    `camera` sees them. An orthographic camera tells nothing of depth, so the points keep theirs.
    Raises HeadMorphError if the points cannot fix a pose.
    """
    source, goal = np.asarray(points, float), np.asarray(pixels, float)
    _check_picks(source, goal)
    middle = source.mean(axis=0)
    offsets, start = source - middle, _under_pixels(camera, source, goal)
    size = lengths(offsets).mean()

    def placed(guess: Floats) -> Floats:
        return offsets @ Rotation.from_rotvec(guess[:3]).as_matrix().T + start + size * guess[3:]

    def residuals(guess: Floats) -> Floats:
        return np.append(camera.project(placed(guess)) - goal, 1e-4 * guess[3:])

    # A shallow object looks nearly the same tilted either way, so every side gets a try.
    rotations = Rotation.create_group("T").as_rotvec()
    tries = [
        scipy.optimize.least_squares(residuals, [*rotation, 0, 0, 0], method="lm")
        for rotation in rotations
    ]
    best = min(tries, key=lambda found: (camera.depths(placed(found.x)).min() <= 0, found.cost)).x
    rotation = Rotation.from_rotvec(best[:3]).as_matrix()
    return Similarity(1.0, rotation, start + size * best[3:] - rotation @ middle)


def _check_picks(points: Floats, pixels: Floats) -> None:
    if len(points) < 4 or points.shape != (len(pixels), 3) or pixels.shape != (len(points), 2):
        raise HeadMorphError(
            f"A pose needs four or more points, each with its pixel, and got {len(pixels)}. "
            "Five well spread ones are best."
        )
    if not (np.isfinite(points).all() and np.isfinite(pixels).all()):
        raise HeadMorphError("The picked points have coordinates that are not finite.")
    for picks in (points, pixels):
        spreads = principal_spreads(picks)
        if spreads[1] <= 0.02 * spreads[0]:
            raise HeadMorphError("The picked points lie on one line. Add one off it.")


def _under_pixels(camera: Camera, points: Floats, pixels: Floats) -> Floats:
    """Where the middle of the points must be to look as large as the pixels, and lie under them."""
    matrix, middle, aim = camera.matrix, points.mean(axis=0), pixels.mean(axis=0)
    if not matrix[2, :3].any():
        gap = aim - camera.project(middle[None])[0]
        return middle + np.linalg.pinv(camera.jacobian(middle[None])[0]) @ gap
    eye, ray = np.linalg.solve(matrix[:, :3], np.column_stack([-matrix[:, 3], [*aim, 1.0]])).T
    magnification = lengths(pixels - aim).mean() / lengths(points - middle).mean()
    return eye + ray * camera.pixels_per_unit((eye + ray)[None])[0] / magnification
