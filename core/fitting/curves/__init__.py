"""The curves that a face's features draw on a scan: the line of the lips, and the lids' margins."""

from .lid_margins import LidMargins, trace_lid_margins
from .lip_line import LipLine, trace_lip_line
from .painted import PaintedFace, painted_face_steps
from .picture import front_sums

__all__ = [
    "LidMargins",
    "LipLine",
    "PaintedFace",
    "front_sums",
    "painted_face_steps",
    "trace_lid_margins",
    "trace_lip_line",
]
