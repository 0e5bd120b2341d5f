"""Painting a mesh's UV square from a scan's colours, or from photos."""

from .canvas import check_canvas
from .photo_colours import project_photos, projection_steps
from .scan_colours import NO_COLOURS, colour_steps, transfer_texture
from .sources import Projector

__all__ = [
    "NO_COLOURS",
    "Projector",
    "check_canvas",
    "colour_steps",
    "project_photos",
    "projection_steps",
    "transfer_texture",
]
