"""What minimises a sum of terms and a prior, one step at a time."""

from .elastic import ElasticSolver
from .gauss_newton import gauss_newton_step
from .marquardt import marquardt_step
from .newton import newton_step

__all__ = ["ElasticSolver", "gauss_newton_step", "marquardt_step", "newton_step"]
