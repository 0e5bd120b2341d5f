"""Painting a mesh's UV square from a scan's colours, or from photos."""

from .canvas import sample_picture
from .photo_colours import Projector, project_photos, projection_steps
from .scan_colours import Palette, colour_steps

__all__ = [
    "Palette",
    "Projector",
    "colour_steps",
    "project_photos",
    "projection_steps",
    "sample_picture",
]
