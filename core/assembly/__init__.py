"""A finished head: its keys, maps, eyes, brows, lashes and skeleton together, and its .glb."""

from .brows import grow_brows
from .captures import Capture, scan_capture_steps
from .eyes import EYE_SIZE
from .head import (
    Head,
    captured_head,
    check_can_finish,
    check_holds_finish,
    files_of,
    head_finishing_steps,
)
from .lashes import eye_centres, grow_lashes
from .parts import Anchors, Part, anchors_at, swung
from .smoothing import SMOOTH_ENOUGH, SWELLING_MM, swelling_of

__all__ = [
    "EYE_SIZE",
    "SMOOTH_ENOUGH",
    "SWELLING_MM",
    "Anchors",
    "Capture",
    "Head",
    "Part",
    "anchors_at",
    "captured_head",
    "check_can_finish",
    "check_holds_finish",
    "eye_centres",
    "files_of",
    "grow_brows",
    "grow_lashes",
    "head_finishing_steps",
    "scan_capture_steps",
    "swelling_of",
    "swung",
]
