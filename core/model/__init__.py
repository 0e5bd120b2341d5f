"""The morphable model, observations and the posterior, and PCA with missing data."""

from .blocks import Block, add_to_block, blocks_of
from .incomplete import imputation_steps
from .morphable import Colouring, Landmark, MorphableModel, Region, landmark_matrix
from .pca import WHOLE_HEAD, build_model, held_out_errors, principal_scores
from .posterior import observation_weights, posterior_covariance
from .seams import seam_matrix
from .units import UNITS_IN_MM, is_life_size, likely_units, nearest_unit, unit_name

__all__ = [
    "UNITS_IN_MM",
    "WHOLE_HEAD",
    "Block",
    "Colouring",
    "Landmark",
    "MorphableModel",
    "Region",
    "add_to_block",
    "blocks_of",
    "build_model",
    "held_out_errors",
    "imputation_steps",
    "is_life_size",
    "landmark_matrix",
    "likely_units",
    "nearest_unit",
    "observation_weights",
    "posterior_covariance",
    "principal_scores",
    "seam_matrix",
    "unit_name",
]
