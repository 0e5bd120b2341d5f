"""What a head may do: the model with further bases, penalties on them, and elasticity."""

from .elasticity import Elastic
from .penalties import membrane_penalty, seam_penalty, slide_penalty
from .shape_space import Space, space_of

__all__ = ["Elastic", "Space", "membrane_penalty", "seam_penalty", "slide_penalty", "space_of"]
