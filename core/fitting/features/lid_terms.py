"""From the evidence for the lids to their terms, and what is in doubt."""

from dataclasses import replace

import numpy as np
from scipy.spatial.distance import cdist

from ...detection import LID_RIMS
from ...expressions import is_blink, lid_rims
from ...geometry import Ints
from ...model import vertex_matrix
from ..terms import CurveTerm
from .front import front_of
from .lid_margins import LidMargins, trace_lid_margins
from .lids import eye_evidence, likeliest_eyes
from .reader import SURE, Doubt, Features, Reader

_BLINK_ENDINGS = {"l": ("Left", "_L"), "r": ("Right", "_R")}
_AROUND_EYE_MM = 60.0  # from its inner corner: all that the picture of its margins can show
_LID_NOISE_MM = 0.9  # of the detector's points on an open eye's rims, in colour
_CLEAR_ALMOND = (0.15, 0.28)  # of the margins' openness: from unclear to clear
_RIM_MM = np.array([0.0, 0.0, 0.5])  # a rim's edge lies this far outside the valley at its foot
_OVERLAP_MM = np.array([0.0, 0.0, 1.0])  # a shut upper lid hangs this far over the lower one's rim


def with_eyes(reader: Reader, features: Features) -> Features:
    model, options, margins = reader.model, reader.options, _margins(reader)
    looks_shut, chance = likeliest_eyes(*(_evidence(reader, s, margins.get(s)) for s in "lr"))
    shut = {"auto": looks_shut * options.expression, "open": "", "shut": "lr"}[options.eyes]
    still_open = tuple(e for side in "lr" if side not in shut for e in _BLINK_ENDINGS[side])
    blinks = [n for n in model.expressions if shut and is_blink(n) and not n.endswith(still_open)]
    covered, curves = np.zeros(len(model.mean)), []
    for ball, upper, lower, _ in lid_rims(model):
        side = "l" if model.mean[lower, 0].mean() > 0.0 else "r"
        covered[ball] = is_shut = bool(blinks) and side in shut
        if (found := margins.get(side)) and is_shut == (side in looks_shut):
            curves += _along_margins(reader, found, upper, lower, is_shut=is_shut)
    rims = []
    if (seen := reader.seen) and seen.painted and not blinks:
        for numbers in map(np.unique, LID_RIMS.values()):
            rims.append(reader.term(seen, numbers, seen.painted.points, _LID_NOISE_MM**2))
    if not any(margins.values()):  # the scan lacks the eyes, or is too rough to show the lids
        is_rough = seen and not seen.painted and seen.shows(np.ravel([*LID_RIMS.values()]))
        chance = 0.0 if is_rough else 1.0
    is_asked = options.eyes == "auto" and options.expression
    return replace(
        features,
        blinks=tuple(blinks),
        covered=covered,
        margins=tuple(curves),
        open_rims=tuple(rims),
        doubts=features.doubts + (Doubt.LIDS,) * (is_asked and chance < SURE),
    )


def _along_margins(
    reader: Reader, found: LidMargins, upper: Ints, lower: Ints, *, is_shut: bool
) -> list[CurveTerm]:
    """Terms for the lids' rims. Those of an open eye count as far as its almond is clear."""
    weight = float(reader.options.vertex_weights(reader.model)[lower].mean())
    if is_shut:
        pairs = [(lower, found.shut + _OVERLAP_MM)]
    else:
        pairs = [(upper, found.upper + _RIM_MM), (lower, found.lower - _RIM_MM)]
        clarity = float(np.interp(found.openness, _CLEAR_ALMOND, (0.0, 1.0)))
        weight *= reader.target.sharpness * clarity
    return [
        CurveTerm(vertex_matrix(reader.model, rim), reader.rough.pose.apply(curve), weight)
        for rim, curve in pairs
    ]


def _margins(reader: Reader) -> dict[str, LidMargins | None]:
    at = reader.model.locate_landmarks(reader.rough.shape)
    sides = [side for side in "lr" if {f"en_{side}", f"ex_{side}"} <= set(at)]
    if not sides:
        return {}
    corners = reader.rough.pose.apply(np.array([at[f"en_{side}"] for side in sides]))
    is_near = cdist(corners, reader.target.points).min(axis=0) < _AROUND_EYE_MM
    front = front_of(reader.model, reader.rough, reader.target.part(np.flatnonzero(is_near)))
    return {side: trace_lid_margins(front, at[f"en_{side}"], at[f"ex_{side}"]) for side in sides}


def _evidence(reader: Reader, side: str, margins: LidMargins | None) -> float:
    seen = reader.seen if reader.seen and reader.seen.shows(LID_RIMS[side].ravel()) else None
    shaped, painted = (seen.shaped, seen.painted) if seen else (None, None)
    return eye_evidence(side, margins, shaped, painted, reader.target.sharpness)
