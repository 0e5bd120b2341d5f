"""Measuring heads, and reshaping them by their measurements (Zhang and Prakash)."""

from .ages import AgeEvidence, head_unit, unit_at_age
from .blending import (
    caricature,
    components_of,
    morph,
    randomise,
    transfer_features,
    with_components,
)
from .characters import recast
from .definitions import FEATURES, catalogue
from .dragging import drag_landmark, facing_landmarks, landmark_position
from .drawing import measurement_lines
from .editing import (
    RESPONSES,
    SOLVERS,
    Edit,
    Response,
    Solver,
    restore_locks,
    set_character,
    set_measurements,
)
from .library import Library
from .measuring import SIDES, Side, measure, measurement_operator, observe_measurements
from .people import draw_person
from .placement import frame_of, nearest_pose, sparing_body
from .populations.comparison import FILE_NAMES, write_comparison
from .populations.generation import generate_population, population_steps, population_warnings
from .populations.group_tables import encode_individuals, read_groups
from .populations.groups import PRESETS, Group, pick_group
from .posture import oversize, relative_size
from .readings import Readings
from .statistics import MeasurementStatistics, measurement_statistics

__all__ = [
    "FEATURES",
    "FILE_NAMES",
    "PRESETS",
    "RESPONSES",
    "SIDES",
    "SOLVERS",
    "AgeEvidence",
    "Edit",
    "Group",
    "Library",
    "MeasurementStatistics",
    "Readings",
    "Response",
    "Side",
    "Solver",
    "caricature",
    "catalogue",
    "components_of",
    "drag_landmark",
    "draw_person",
    "encode_individuals",
    "facing_landmarks",
    "frame_of",
    "generate_population",
    "head_unit",
    "landmark_position",
    "measure",
    "measurement_lines",
    "measurement_operator",
    "measurement_statistics",
    "morph",
    "nearest_pose",
    "observe_measurements",
    "oversize",
    "pick_group",
    "population_steps",
    "population_warnings",
    "randomise",
    "read_groups",
    "recast",
    "relative_size",
    "restore_locks",
    "set_character",
    "set_measurements",
    "sparing_body",
    "transfer_features",
    "unit_at_age",
    "with_components",
    "write_comparison",
]
