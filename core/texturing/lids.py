"""The skin of the lids, which a capture of open eyes does not show."""

import numpy as np

from ..expressions import is_blink, lid_rims
from ..geometry import Floats, Ints, lengths, smoothstep, vertex_areas
from ..model import MorphableModel, derived, outer_skin, surface_distances, surface_extension
from .skin import has_face, zones_of

_SHUT = 0.3  # of the usual gap between the rims: narrower eyes show their lids
_RIM_MM = (2.6, 1.2)  # from a rim: where a capture is wholly skin, and where it has the eye's white
_UPPER_LID_MM = (8.0, 5.0)  # the same for the upper lid, which has its lashes and folds over it
_UNFOLDING = (1.5, 2.5)  # times: skin that a blink stretches so much is partly, and wholly, hidden
_EYE_MM = 16.0  # from the rims: the skin around an eye
_DARKEST = 0.92  # of that skin's median lightness: the fold's shadow is not to spread over the lid


def with_bare_lids(model: MorphableModel, shape: Floats, fills: Floats, known: Floats) -> Floats:
    """The (V, 4) `fills` of `filling`, with skin in place of what was captured on open lids.

    `known` (V, 3) are the captured colours.
    """
    if not lid_rims(model) or not has_face(model):
        return fills
    fills, skin = fills.copy(), outer_skin(model)
    for _, upper, lower, _ in lid_rims(model):
        if _opening(shape, upper, lower) < _SHUT * _opening(model.mean, upper, lower):
            continue
        is_near = skin & (surface_distances(model, np.append(upper, lower))[0] < _EYE_MM)
        hidden, colours = (
            _hidden(model) * is_near,
            fills[:, :3] + fills[:, 3:] * (known - fills[:, :3]),
        )
        lid, around = np.flatnonzero(hidden > 0.0), is_near & (hidden == 0.0)
        if not around.any():
            continue
        # The lining is free too, or its pink would spread over the lid.
        extended = surface_extension(model, colours, np.union1d(lid, np.flatnonzero(~skin)))[lid]
        least = _DARKEST * np.median(colours[around].sum(axis=1))
        gains = (least / extended.sum(axis=1).clip(1e-3)).clip(1.0) ** hidden[lid]
        fills[lid, :3], fills[lid, 3] = (
            gains[:, None] * extended,
            fills[lid, 3] * (1.0 - hidden[lid]),
        )
    return fills


def prepare_lids(model: MorphableModel) -> None:
    """Derive what `with_bare_lids` needs from the model alone."""
    if has_face(model):
        _hidden(model)


def _opening(shape: Floats, upper: Ints, lower: Ints) -> float:
    """The gap between an eye's rims, as a share of its width."""
    gap = shape[upper].mean(axis=0) - shape[lower].mean(axis=0)
    return float(lengths(gap) / lengths(shape[upper[-1]] - shape[upper[0]]))


@derived
def _hidden(model: MorphableModel) -> Floats:
    """(V,) from 0 to 1: how surely a capture of open eyes is wrong there."""
    zones, blinks = zones_of(model), [e for n, e in model.expressions.items() if is_blink(n)]
    before, after = (
        vertex_areas(s, model.triangles) for s in (model.mean, model.mean + sum(blinks))
    )
    stretches = ((after + 1e-9) / (before + 1e-9))[model.welding.twins]
    hidden = [
        smoothstep(zones.from_lids, *_RIM_MM),
        zones.upper_lids * smoothstep(zones.from_lids, *_UPPER_LID_MM),
        zones.upper_lids * smoothstep(stretches, *_UNFOLDING),
    ]
    return zones.skin * np.max(hidden, axis=0)
