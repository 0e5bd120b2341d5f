"""The engine of every fit: spaces, terms, solvers and the runner of recipes. It knows no heads."""

from .elastic import ElasticBody, ElasticSpace
from .estimate import Estimate
from .free_form import FreeForm, FreeFormSpace
from .least_squares import NormalEquations
from .linear import LinearSpace, RigidSpace
from .recipes import FOLD_DEGREES, Level, Reading, Recipe, Space, Stage, Step, run
from .shapes import ShapeSpace, reweighted_l1
from .terms import PointResiduals, PointTerm, Term, observe_all

__all__ = [
    "FOLD_DEGREES",
    "ElasticBody",
    "ElasticSpace",
    "Estimate",
    "FreeForm",
    "FreeFormSpace",
    "Level",
    "LinearSpace",
    "NormalEquations",
    "PointResiduals",
    "PointTerm",
    "Reading",
    "Recipe",
    "RigidSpace",
    "ShapeSpace",
    "Space",
    "Stage",
    "Step",
    "Term",
    "observe_all",
    "reweighted_l1",
    "run",
]
