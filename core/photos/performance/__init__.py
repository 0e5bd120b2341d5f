"""A take from a clip of a face. `pipeline.py` is the way in."""

from .pipeline import capture, capture_steps

__all__ = ["capture", "capture_steps"]
