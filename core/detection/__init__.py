"""Finding a head in a picture: its outline against a plain background."""

from .outlines import foreground, resampled_line, trace_outline

__all__ = ["foreground", "resampled_line", "trace_outline"]
