"""How much the scan tells of each vertex of a fit."""

import numpy as np

from ...geometry import Floats, smoothstep
from ...model import MorphableModel
from ..anatomy import AROUND_LIPS, zone_weights
from ..curves import trace_lip_line
from ..estimate import Estimate
from ..target import Target
from ..terms import front_of

_ON_SCAN_MM = (3.0, 1.5)  # further from the scan than the first, skin is under hair


def vertex_support(
    model: MorphableModel, target: Target, estimate: Estimate, distances: Floats
) -> Floats:
    """(V,) 1 where a clean scan shows the skin, less under noise, and 0 where it shows nothing."""
    support = smoothstep(np.nan_to_num(distances, nan=np.inf), *_ON_SCAN_MM) / target.stiffening
    lips, at = zone_weights(model, AROUND_LIPS), model.locate_landmarks(estimate.shape)
    if (
        lips.any()
        and not estimate.saw_lips
        and "sn" in at
        and trace_lip_line(front_of(model, estimate, target), at["sn"]) is None
    ):
        return support * (1.0 - lips)  # there is a surface, but it does not show where the lips are
    return support
