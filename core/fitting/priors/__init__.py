"""What a head may do: the model with further bases, penalties on them, and elasticity."""

from .elasticity import ElasticBody
from .free_form import FreeForm
from .penalties import membrane_penalty, seam_penalty, slide_penalty
from .rbf_basis import rbf_basis
from .shape_space import ShapePrior, ShapeSpace, shape_space

__all__ = [
    "ElasticBody",
    "FreeForm",
    "ShapePrior",
    "ShapeSpace",
    "membrane_penalty",
    "rbf_basis",
    "seam_penalty",
    "shape_space",
    "slide_penalty",
]
