"""From places on the chart to the skin of the face."""

import numpy as np

from ...geometry import Floats, Hits, Ints, Surface, area_vectors, dot, unit
from ...model import MorphableModel, derived
from .places import around, usual_places
from .zones import zones_of

_LEAST_OUTWARD = 0.1  # a cosine: the skin inside a fold lies behind what the chart shows
_LIDS_MM = 3.0  # from a rim: nothing that is drawn lies on the lid itself
_FOREHEAD = (100.0, 15.0, 75.0)  # the greatest mm around, and the range of z


def forehead_at(model: MorphableModel, places: Floats) -> Hits:
    """For (N, 2) places on the chart, which of `model.polygons.triangles` lie there, and where."""
    surface, chosen = _forehead(model)
    hits = surface.closest(np.column_stack([places, np.zeros(len(places))]), 4)
    return Hits(chosen[hits.triangles], hits.weights, hits.points, hits.distances)


@derived
def _forehead(model: MorphableModel) -> tuple[Surface, Ints]:
    places, triangles, zones = usual_places(model), model.polygons.triangles, zones_of(model)
    x, y, z = places.T
    flat = np.column_stack([around(x, y), z, 0.0 * z])
    is_near = (np.abs(flat[:, 0]) < _FOREHEAD[0]) & (z > _FOREHEAD[1]) & (z < _FOREHEAD[2])
    is_near &= (zones.skin > 0.0) & (zones.from_lids > _LIDS_MM)
    outward = dot(unit(area_vectors(places, triangles)), unit(places * [1, 1, 0])[triangles[:, 0]])
    is_chosen = is_near[triangles].any(axis=1) & (zones.skin[triangles] > 0.0).all(axis=1)
    outward *= np.sign(outward[is_chosen].sum())  # a mesh may be inside out
    chosen = np.flatnonzero(is_chosen & (outward > _LEAST_OUTWARD))
    return Surface(flat, triangles[chosen]), chosen
