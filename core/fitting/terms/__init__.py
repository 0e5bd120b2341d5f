"""What pulls on a head. A term is anything with `observe`, and every solver takes any term."""

from .creases import crease_flow_of
from .landmarks import Guides
from .observations import Anchors, Attractors, ImagePoints, Observations, Sightings
from .surface import Matcher, MatchRule, Pulls

__all__ = [
    "Anchors",
    "Attractors",
    "Guides",
    "ImagePoints",
    "MatchRule",
    "Matcher",
    "Observations",
    "Pulls",
    "Sightings",
    "crease_flow_of",
]
