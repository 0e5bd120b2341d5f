"""Finding the face, its pose and its unit."""

from .alignment import Start, first_pose
from .landmark_validation import validated

__all__ = ["Start", "first_pose", "validated"]
