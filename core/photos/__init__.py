"""Fitting the model, and a camera for each, to photographs."""

from .cameras import FRONT_LANDMARKS, CameraParameters, Photo, framing_camera
from .pipeline import MOST_PICTURES, check_picture_count, fit_pictures, picture_steps
from .results import PhotoFit
from .solver import PhotoSolver, fit_photos, is_flagged

__all__ = [
    "FRONT_LANDMARKS",
    "MOST_PICTURES",
    "CameraParameters",
    "Photo",
    "PhotoFit",
    "PhotoSolver",
    "check_picture_count",
    "fit_photos",
    "fit_pictures",
    "framing_camera",
    "is_flagged",
    "picture_steps",
]
