"""What in a photo is not the person's skin, brows or beard.

An occluder is a patch of outliers that is larger than a mole, and that comes from somewhere: from
the scalp, or from outside the face. Features such as brows may have any colour, so they are judged
by what surrounds them.
"""

from collections.abc import Generator, Sequence

import numpy as np
from scipy import ndimage

from ...geometry import Bools, Floats, smoothstep
from ...model import MorphableModel
from ...runtime import map_steps
from .albedo import Albedo
from .beards import Beard
from .chart import CELL_MM, blur, local_mean, within
from .ears import covered_ears, skull_by_ears
from .layers import Layer
from .outliers import LINE_MM, MOLE_MM, SURE, colour_distances, dark_lines, unconfirmed
from .patches import joined, larger_than
from .zones import Zones, zones_of

_MARGIN_MM, _FEATHER_MM = 2.6, 1.8  # around an occluder, for its soft edge and its shadow
_SURROUNDED, _AROUND_MM = 0.3, 7.0  # if this share so near a feature is covered, it is too
_COLLAR_MM = 5.2  # from the neck's edge, where the chart is too coarse to show a collar
_OUTLINE = (0.25, 0.55)  # cosines at which a photo is not believed, and is
_CLEAR = 0.45  # the cosine at which a photo's colours can be judged
_LEAST_ISLAND_MM2 = 250.0  # of skin amid hair: a smaller one is the hair's sheen


def occluder_steps(
    model: MorphableModel, layers: Sequence[Layer], albedos: Sequence[Albedo], beard: Beard
) -> Generator[None, None, list[Floats]]:
    """Return for each photo a map of inlier weights, which are 0 on its occluders."""
    zones = zones_of(model)

    def find(layer: Layer, albedo: Albedo) -> Bools:
        return _patches(zones, layer, albedo, beard) | dark_lines(zones, layer, albedo, beard)

    def weigh(layer: Layer, is_hidden: Bools, is_alone: Bools) -> Floats:
        return _weights(zones, layer, is_hidden | is_alone | skull_by_ears(model, layer))

    hidden = yield from map_steps(find, layers, albedos)
    is_clear = np.array([(layer.shown > 0.9) & (layer.facing > _CLEAR) for layer in layers])
    alone = unconfirmed(zones, albedos, is_clear & ~np.array(hidden))
    return (yield from map_steps(weigh, layers, hidden, alone))


def hidden_share(zones: Zones, layers: Sequence[Layer], inliers: Sequence[Floats]) -> float:
    """Return the share of the face that the photos look at, and that none shows bare."""
    shown = np.array([layer.shown * (layer.facing > _CLEAR) for layer in layers])
    is_bare = (shown * np.array(inliers) > 0.25).any(axis=0)
    weights = zones.face * (shown > 0.5).any(axis=0)
    return float(weights[~is_bare].sum() / (weights.sum() + 1e-9))


def _patches(zones: Zones, layer: Layer, albedo: Albedo, beard: Beard) -> Bools:
    distances, is_seen = colour_distances(zones, layer, albedo, beard), layer.is_seen
    is_odd, is_judged = is_seen & (distances > 1.0), is_seen & (zones.features < 0.3)
    is_edge, is_scalp = within(layer.shown < 0.5, _MARGIN_MM), zones.scalp > 0.5
    is_sure = ((distances > SURE) & (zones.features == 0.0)) | is_scalp
    is_hidden = joined(larger_than(is_odd & is_judged, MOLE_MM), is_sure)
    # With skin all around it, a dark patch is a birthmark. A light one is a highlight.
    is_hidden &= joined(is_odd, (is_edge & is_judged) | is_scalp) | (albedo.logs[2] > 0.0)
    is_broad = within(~within(is_seen & ~is_hidden, LINE_MM / 2), LINE_MM) & is_hidden
    for _ in range(2):
        is_surrounded = local_mean(1.0 * is_broad, is_judged | is_broad, _AROUND_MM) > _SURROUNDED
        is_covered = is_odd & ~is_judged & is_surrounded & (zones.lashes < 0.5)
        is_broad = joined(is_broad | is_covered, is_broad)
    # An ear's rim is fitted only roughly, and may lie on the hair behind it.
    return is_hidden | is_broad | (is_odd & is_edge & (zones.ears > 0.1))


def _weights(zones: Zones, layer: Layer, is_hidden: Bools) -> Floats:
    wide, narrow = (within(is_hidden, mm) for mm in (_MARGIN_MM, CELL_MM))
    is_out = np.select([zones.ears > 0.5, zones.features > 0.5], [is_hidden, narrow], wide)
    is_out |= (zones.neck > 0.5) & (zones.beard < 0.1) & within(~layer.is_seen, _COLLAR_MM)
    is_out |= covered_ears(zones, layer, is_out)
    is_out |= _islands(zones, layer.is_seen & ~is_out, is_out)
    # At the face's outline, what lies behind it is smeared over the cheek.
    is_inside = smoothstep(blur(layer.facing, 2.0 * CELL_MM), *_OUTLINE)
    is_inside = np.maximum.reduce([is_inside, zones.features * zones.folds, zones.ears])
    return is_inside * smoothstep(blur(is_out & (zones.lashes < 0.9), _FEATHER_MM), 0.6, 0.05)


def _islands(zones: Zones, is_free: Bools, is_hidden: Bools) -> Bools:
    """Return the scraps that lie amid an occluder, or alone beside the face."""
    labels = ndimage.label(is_free)[0]
    areas = np.bincount(labels.ravel(), (zones.scalp < 0.5).ravel()) * CELL_MM**2
    is_scrap = (areas < _LEAST_ISLAND_MM2)[labels] & (zones.eyes < 0.5)
    return is_free & is_scrap & (within(is_hidden, LINE_MM) | (zones.face < 0.5))
