"""Fitting the model, and a camera for each, to photographs."""

from .cameras import FRONT_LANDMARKS, CameraParameters, Found, Photo, ViewName, framing_camera
from .focal_lengths import is_plausible
from .frames import choose_frames
from .performance import capture, capture_steps
from .pins import PhotoSolver, fit_photos, is_flagged, seen_landmarks
from .pipeline import check_picture_count, picture_steps
from .reading import fit_pictures, reading_steps
from .results import PhotoFit, projectors_of

__all__ = [
    "FRONT_LANDMARKS",
    "CameraParameters",
    "Found",
    "Photo",
    "PhotoFit",
    "PhotoSolver",
    "ViewName",
    "capture",
    "capture_steps",
    "check_picture_count",
    "choose_frames",
    "fit_photos",
    "fit_pictures",
    "framing_camera",
    "is_flagged",
    "is_plausible",
    "picture_steps",
    "projectors_of",
    "reading_steps",
    "seen_landmarks",
]
