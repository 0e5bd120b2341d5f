"""What pulls on a head. A term is anything with `observe`, and every solver takes any term."""

from .attractors import AttractorTerm
from .closest_points import ClosestPointTerm
from .creases import CreaseTerm, front_view_of
from .implicit_surface import ImplicitCost, ImplicitState
from .landmarks import LandmarkConstraints, LandmarkTerm
from .reprojection import ImagePoints, ReprojectionTerm
from .surface import Matcher, MatchRule, SurfaceTerm
from .term import Term, observe_all

__all__ = [
    "AttractorTerm",
    "ClosestPointTerm",
    "CreaseTerm",
    "ImagePoints",
    "ImplicitCost",
    "ImplicitState",
    "LandmarkConstraints",
    "LandmarkTerm",
    "MatchRule",
    "Matcher",
    "ReprojectionTerm",
    "SurfaceTerm",
    "Term",
    "front_view_of",
    "observe_all",
]
