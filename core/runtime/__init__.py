"""What all else runs on: errors, notices, progress steps, dense algebra, executors and threads."""

from .dense import (
    gram,
    mirrored,
    one_thread,
    product,
    solve,
    stacked_product,
    stacked_solve,
    triangular_product,
    upper_gram,
)
from .errors import FaceNotFoundError, HeadMorphError
from .executors import Width, core_count, reason, run_tasks
from .notices import DOUBTS, Code, Notice, ignored_option, restored_notices, stored_form
from .processes import local_workers, process_count
from .reprs import brief_line, brief_repr
from .steps import Progress, in_span, on_one_thread, relabelled, run_to_end, shown_as
from .threads import joint_steps, map_steps, threaded_map, threads_allowed, warm_up

__all__ = [
    "DOUBTS",
    "Code",
    "FaceNotFoundError",
    "HeadMorphError",
    "Notice",
    "Progress",
    "Width",
    "brief_line",
    "brief_repr",
    "core_count",
    "gram",
    "ignored_option",
    "in_span",
    "joint_steps",
    "local_workers",
    "map_steps",
    "mirrored",
    "on_one_thread",
    "one_thread",
    "process_count",
    "product",
    "reason",
    "relabelled",
    "restored_notices",
    "run_tasks",
    "run_to_end",
    "shown_as",
    "solve",
    "stacked_product",
    "stacked_solve",
    "stored_form",
    "threaded_map",
    "threads_allowed",
    "triangular_product",
    "upper_gram",
    "warm_up",
]
