"""A fit's error, its coverage, and what was only estimated."""

from .quality import FEW_COMPONENTS, assess
from .size import unit_taken
from .unobeyed import unobeyed_options

__all__ = ["FEW_COMPONENTS", "assess", "unit_taken", "unobeyed_options"]
