"""The skin of the lids, which a capture of open eyes does not show."""

import numpy as np

from ..expressions import is_blink, lid_rims
from ..geometry import Floats, lengths, smoothstep, vertex_areas
from ..model import MorphableModel, derived, outer_skin, surface_distances, surface_extension
from .skin import has_face, zones_of

_SHUT = 0.3  # of the usual gap between the rims: narrower eyes show their lids
_RIM_MM = (2.6, 1.2)  # from a rim: where a capture is wholly skin, and where it has the eye's white
_UPPER_LID_MM = (8.0, 5.0)  # the same for the upper lid, which has its lashes and folds over it
_UNFOLDING = (1.5, 2.5)  # times: skin that a blink stretches so much is partly, and wholly, hidden
_RING_MM = (4.0, 16.0)  # from the rims: the skin whose colour the lids take
_LIGHTEST = 0.7  # a quantile of that skin's lightness, since most of it is in shadow


def with_bare_lids(model: MorphableModel, shape: Floats, fills: Floats, known: Floats) -> Floats:
    """The (V, 4) `fills` of `filling`, with skin in place of what was captured on open lids.

    `known` (V, 3) are the captured colours.
    """
    if not lid_rims(model) or not has_face(model):
        return fills
    fills, skin = fills.copy(), outer_skin(model)
    size = lengths(shape[skin].std(axis=0)) / lengths(model.mean[skin].std(axis=0))
    for _, upper, lower, _ in lid_rims(model):
        gaps = [
            lengths(at[upper].mean(axis=0) - at[lower].mean(axis=0)) for at in (shape, model.mean)
        ]
        if gaps[0] < _SHUT * size * gaps[1]:
            continue
        distances = surface_distances(model, np.append(upper, lower))[0]
        hidden = _hidden(model) * (distances < _RING_MM[1])
        ring = skin & (distances > _RING_MM[0]) & (distances < _RING_MM[1]) & (hidden < 0.1)
        if not ring.any():
            continue
        colours = fills[:, :3] + fills[:, 3:] * (known - fills[:, :3])
        lightness = colours[ring].sum(axis=1)
        middle = (lightness >= np.quantile(lightness, 0.25)) & (
            lightness <= np.quantile(lightness, _LIGHTEST, method="higher")
        )
        usual = colours[ring][middle].mean(axis=0)
        around = surface_extension(model, colours, np.flatnonzero(skin & (hidden > 0.1)))
        fills[:, :3] = np.where(
            hidden[:, None] > 0.0, around + 0.6 * hidden[:, None] * (usual - around), fills[:, :3]
        )
        fills[:, 3] *= 1.0 - hidden
    return fills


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
