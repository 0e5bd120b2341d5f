"""A head's texture from photos: their skin, aligned, without the light, and blended."""

from .pipeline import prepare_projection, project_photos, projection_steps
from .sources import Projector

__all__ = ["Projector", "prepare_projection", "project_photos", "projection_steps"]
