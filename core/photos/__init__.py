"""Fitting the model, and a camera for each, to photographs."""

from .cameras import FRONT_LANDMARKS, CameraParameters, Photo, framing_camera
from .solver import PhotoFit, PhotoSolver, fit_photos, is_flagged

__all__ = [
    "FRONT_LANDMARKS",
    "CameraParameters",
    "Photo",
    "PhotoFit",
    "PhotoSolver",
    "fit_photos",
    "framing_camera",
    "is_flagged",
]
