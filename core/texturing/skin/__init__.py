"""Generated skin: its controls, and its maps in any head's UVs. `pipeline.py` is the way in."""

from .appearance import CAPTURED_CONTROLS, Appearance, appearance_of
from .brows import brow_hairs
from .captured import CapturedSkin, brow_lines_of
from .chart import forehead_at
from .hair_colours import WHITE_HAIR
from .interior import eye_colours_for, lining_colour
from .pipeline import SKIN_SIZE, SkinMaps, skin_steps
from .places import check_has_face, has_face
from .wrinkle_map import WRINKLE_KEYS, wrinkle_map_steps
from .zones import zones_of

__all__ = [
    "CAPTURED_CONTROLS",
    "SKIN_SIZE",
    "WHITE_HAIR",
    "WRINKLE_KEYS",
    "Appearance",
    "CapturedSkin",
    "SkinMaps",
    "appearance_of",
    "brow_hairs",
    "brow_lines_of",
    "check_has_face",
    "eye_colours_for",
    "forehead_at",
    "has_face",
    "lining_colour",
    "skin_steps",
    "wrinkle_map_steps",
    "zones_of",
]
