"""What all else runs on: errors, notices, progress steps, dense algebra and executors."""

from .dense import gram, one_thread, product, stacked_product, stacked_solve
from .errors import FaceNotFoundError, HeadMorphError
from .executors import Width, core_count, reason, run_tasks
from .steps import Progress, on_one_thread, relabelled, run_to_end

__all__ = [
    "FaceNotFoundError",
    "HeadMorphError",
    "Progress",
    "Width",
    "core_count",
    "gram",
    "on_one_thread",
    "one_thread",
    "product",
    "reason",
    "relabelled",
    "run_tasks",
    "run_to_end",
    "stacked_product",
    "stacked_solve",
]
