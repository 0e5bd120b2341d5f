"""A fit's error, its coverage, and what was only estimated."""

from .quality import assess

__all__ = ["assess"]
