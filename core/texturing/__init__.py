"""Painting a mesh's UV square from a scan's colours, or from photos."""

from .photo_colours import project_photos, projection_steps
from .scan_colours import colour_steps
from .sources import Projector

__all__ = [
    "Projector",
    "colour_steps",
    "project_photos",
    "projection_steps",
]
