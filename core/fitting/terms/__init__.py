"""What pulls on a head. A term is anything with `observe`, and every solver takes any term."""

from .appearance import AppearanceTerm
from .attractors import AttractorTerm
from .closest_points import ClosestPointTerm, PointTerm
from .creases import CreaseTerm, front_of, front_view_of
from .curves import CurveTerm, FrontPointTerm
from .implicit_surface import ImplicitCost, ImplicitState
from .landmarks import LandmarkConstraints, LandmarkTerm
from .reprojection import ImagePoints, ReprojectionTerm
from .surface import Matcher, MatchRule, SurfaceTerm
from .term import PointResiduals, Term, observe_all
from .unexplained import Unexplained, find_unexplained

__all__ = [
    "AppearanceTerm",
    "AttractorTerm",
    "ClosestPointTerm",
    "CreaseTerm",
    "CurveTerm",
    "FrontPointTerm",
    "ImagePoints",
    "ImplicitCost",
    "ImplicitState",
    "LandmarkConstraints",
    "LandmarkTerm",
    "MatchRule",
    "Matcher",
    "PointResiduals",
    "PointTerm",
    "ReprojectionTerm",
    "SurfaceTerm",
    "Term",
    "Unexplained",
    "find_unexplained",
    "front_of",
    "front_view_of",
    "observe_all",
]
