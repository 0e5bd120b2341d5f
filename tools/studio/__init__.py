"""Pictures of known heads that a face detector takes for photos: painted, lit and in a room."""

from .painting import Features, Looks, features_of
from .rendering import Sitter, camera_towards, photograph, sitter_of

__all__ = [
    "Features",
    "Looks",
    "Sitter",
    "camera_towards",
    "features_of",
    "photograph",
    "sitter_of",
]
