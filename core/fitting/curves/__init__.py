"""The curves that a face's features draw on a scan: the line of the lips, and the lids' margins."""

from .lid_margins import LidMargins, trace_lid_margins
from .lip_line import LipLine, trace_lip_line
from .painted import PaintedFace, find_painted_face
from .picture import front_sums

__all__ = [
    "LidMargins",
    "LipLine",
    "PaintedFace",
    "find_painted_face",
    "front_sums",
    "trace_lid_margins",
    "trace_lip_line",
]
