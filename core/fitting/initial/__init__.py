"""Finding the face, its pose and its unit."""

from .alignment import Start, first_pose
from .landmark_validation import vetted

__all__ = ["Start", "first_pose", "vetted"]
