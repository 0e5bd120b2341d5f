"""A fit's error, its coverage, what it leaves unexplained, and how certain it is."""

from .features import unexplained_features, unexplained_warnings
from .quality import FEW_COMPONENTS, assess
from .reports import fit_summary
from .size import unit_taken
from .support import vertex_support
from .unobeyed import unobeyed_options

__all__ = [
    "FEW_COMPONENTS",
    "assess",
    "fit_summary",
    "unexplained_features",
    "unexplained_warnings",
    "unit_taken",
    "unobeyed_options",
    "vertex_support",
]
