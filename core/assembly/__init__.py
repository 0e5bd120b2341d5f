"""A finished head: its keys, maps, eyes, brows, lashes and skeleton together, and its .glb."""

from .animation import bone_turns
from .brows import grow_brows
from .eyes import EYE_SIZE, eye_in_ball, plain_eyeballs
from .finishing import check_can_finish
from .hair import grow_hair, hair_names
from .head import (
    Head,
    drawing_of,
    fitted_head,
    photographed_head,
)
from .keys import KeyScan, KeySet, OwnKey, key_names, key_steps
from .lashes import eye_centres, grow_lashes
from .levels import Level, check_lods, levels_of, lod_paths
from .maps import BakedMaps
from .parts import IDLE_MM, Anchors, Part, anchors_at, following_keys, swung
from .saving import check_holds_finish, check_holds_texture, key_path
from .skin import SkinSources
from .smoothing import SMOOTH_ENOUGH, SWELLING_MM, swelling_of

__all__ = [
    "EYE_SIZE",
    "IDLE_MM",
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
    "SkinSources",
    "anchors_at",
    "bone_turns",
    "check_can_finish",
    "check_holds_finish",
    "check_holds_texture",
    "check_lods",
    "drawing_of",
    "eye_centres",
    "eye_in_ball",
    "fitted_head",
    "following_keys",
    "grow_brows",
    "grow_hair",
    "grow_lashes",
    "hair_names",
    "key_names",
    "key_path",
    "key_steps",
    "levels_of",
    "lod_paths",
    "photographed_head",
    "plain_eyeballs",
    "swelling_of",
    "swung",
]
