"""The morphable model, observations and the posterior, and PCA with missing data."""

from .blocks import Block, add_to_block, blocks_of
from .bodies import BODY_PART, Neckline, neckline_of
from .colouring import Colouring
from .derivation import derived
from .incomplete import imputation_steps, imputed
from .morphable import (
    Landmark,
    MorphableModel,
    Region,
    centred_on,
    face_size,
    landmark_matrix,
    outer_skin,
    piece_means,
    region_everywhere,
    region_weights,
    shape_of,
    traits_of,
)
from .observation import (
    Observation,
    joined,
    likeliest_errors,
    noise_for,
    observe_along,
    observe_points,
)
from .observing import observe_landmarks, observe_vertices, vertex_matrix
from .pca import WHOLE_HEAD, build_model, held_out_errors, principal_scores
from .posterior import (
    Posterior,
    dual_weights,
    estimator,
    noiseless,
    pose_basis,
    shape_covariances,
    windowed,
)
from .seams import seam_matrix, step_matrix
from .sketch import MOST_EXAMPLES, sketch_steps
from .traits import ANCESTRIES, PUBERTY, SEXES, USUAL, Character, Traits
from .units import UNITS_IN_MM, is_life_size, likely_units, nearest_unit, unit_name
from .welded import surface_distances, surface_extension, unwelded, welded

__all__ = [
    "ANCESTRIES",
    "BODY_PART",
    "MOST_EXAMPLES",
    "PUBERTY",
    "SEXES",
    "UNITS_IN_MM",
    "USUAL",
    "WHOLE_HEAD",
    "Block",
    "Character",
    "Colouring",
    "Landmark",
    "MorphableModel",
    "Neckline",
    "Observation",
    "Posterior",
    "Region",
    "Traits",
    "add_to_block",
    "blocks_of",
    "build_model",
    "centred_on",
    "derived",
    "dual_weights",
    "estimator",
    "face_size",
    "held_out_errors",
    "imputation_steps",
    "imputed",
    "is_life_size",
    "joined",
    "landmark_matrix",
    "likeliest_errors",
    "likely_units",
    "nearest_unit",
    "neckline_of",
    "noise_for",
    "noiseless",
    "observe_along",
    "observe_landmarks",
    "observe_points",
    "observe_vertices",
    "outer_skin",
    "piece_means",
    "pose_basis",
    "principal_scores",
    "region_everywhere",
    "region_weights",
    "seam_matrix",
    "shape_covariances",
    "shape_of",
    "sketch_steps",
    "step_matrix",
    "surface_distances",
    "surface_extension",
    "traits_of",
    "unit_name",
    "unwelded",
    "vertex_matrix",
    "welded",
    "windowed",
]
