"""A finished head: its keys, maps, eyes, brows, lashes and skeleton together, and its .glb."""

from .animation import bone_turns
from .brows import grow_brows
from .eyes import EYE_SIZE
from .finishing import check_can_finish
from .head import (
    Head,
    coloured_head,
    drawing_of,
    files_of,
    fitted_head,
    photographed_head,
)
from .keys import KeyScan, KeySet, OwnKey, key_names, key_steps
from .lashes import eye_centres, grow_lashes
from .levels import Level, check_lods, levels_of, lod_paths
from .maps import BakedMaps
from .parts import Anchors, Part, anchors_at, swung
from .saving import check_holds_finish, check_holds_texture, key_path
from .smoothing import SMOOTH_ENOUGH, SWELLING_MM, swelling_of

__all__ = [
    "EYE_SIZE",
    "SMOOTH_ENOUGH",
    "SWELLING_MM",
    "Anchors",
    "BakedMaps",
    "Head",
    "KeyScan",
    "KeySet",
    "Level",
    "OwnKey",
    "Part",
    "anchors_at",
    "bone_turns",
    "check_can_finish",
    "check_holds_finish",
    "check_holds_texture",
    "check_lods",
    "coloured_head",
    "drawing_of",
    "eye_centres",
    "files_of",
    "fitted_head",
    "grow_brows",
    "grow_lashes",
    "key_names",
    "key_path",
    "key_steps",
    "levels_of",
    "lod_paths",
    "photographed_head",
    "swelling_of",
    "swung",
]
