"""Fitting the model, and a camera for each, to photographs."""

from .cameras import FRONT_LANDMARKS, Photo, Shot, framing_shot
from .solver import PhotoFit, PhotoSolver, fit_photos, is_flagged

__all__ = [
    "FRONT_LANDMARKS",
    "Photo",
    "PhotoFit",
    "PhotoSolver",
    "Shot",
    "fit_photos",
    "framing_shot",
    "is_flagged",
]
