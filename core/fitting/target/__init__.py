"""A scan made ready for queries, and cut out of its surroundings."""

from .relief import Relief, relief_of
from .sampling import target_steps
from .scan import Scan
from .surface import Target

__all__ = ["Relief", "Scan", "Target", "relief_of", "target_steps"]
