"""How far the lips must give way to the teeth. Shapes are in the model's frame, in mm."""

from dataclasses import dataclass

import numpy as np
from scipy import ndimage, sparse

from ..geometry import (
    Floats,
    Ints,
    area_vectors,
    interpolation_matrix,
    lengths,
    point_tree,
    sample_triangles,
    unit,
)
from ..model import MorphableModel, derived, outer_skin, surface_distances

_CLEARANCE_MM = 0.6  # of the outer skin: its facets sag nearly so far between their corners
_AXIS_MM = 32.0  # behind the front teeth: the dental arch is about a circle round it
_NEAR_MM = 30.0  # from the teeth at rest: the skin that an expression could bring to them
_WET_LIP_MM = 4.0  # behind the outer skin: the lining that an open mouth shows
_CELL_MM, _SAMPLE_COUNT = 1.0, 9000  # about two samples to a cell of the teeth's fronts
# Beside and above the teeth their hull falls away as a cone, over so many cells. That covers the
# skin between two vertices, and lets a lip curl over their edge.
_HULL_CELLS, _HULL_SLOPE = 3, 0.7


@dataclass(frozen=True, eq=False)
class Mouth:
    inside: Ints  # teeth, gums and tongue
    samples: sparse.csr_array  # (N, V) points on the teeth and gums
    lips: Ints  # the skin around them, and the lining just behind it
    clearances: Floats  # for each of those


@derived
def mouth_of(model: MorphableModel) -> Mouth | None:
    """The model's teeth and the lips that cover them, or None if it has no separate teeth."""
    mean, triangles, skin = model.mean, model.triangles, outer_skin(model)

    def named(*starts: str) -> Ints:
        parts = [part for name, part in model.parts.items() if name.startswith(starts)]
        found = np.concatenate([np.empty(0, np.int64), *parts])
        return found[model.loose[found]]

    teeth = named("teeth", "gum")
    facets = triangles[np.isin(triangles, teeth).all(axis=1)]
    if not len(named("teeth")) or not len(facets):
        return None
    vectors = area_vectors(mean, facets)
    outward = unit(_from_axis(mean[facets].mean(axis=1), _axis(mean[teeth])))
    areas = lengths(vectors) * ((vectors * outward).sum(axis=1) > 0.0)
    chosen, weights = sample_triangles(areas, _SAMPLE_COUNT, np.random.default_rng(0))
    samples = interpolation_matrix(facets[chosen], weights, len(mean))
    is_lip = ~model.loose & (surface_distances(model, np.flatnonzero(skin))[0] < _WET_LIP_MM)
    lips = np.flatnonzero(
        is_lip & (point_tree(mean[teeth]).query(mean, distance_upper_bound=_NEAR_MM)[0] < _NEAR_MM)
    )
    return Mouth(named("teeth", "gum", "tongue"), samples, lips, _CLEARANCE_MM * skin[lips])


def lip_lifts(mouth: Mouth, shape: Floats) -> tuple[Floats, Floats]:
    """How far each vertex of the lips must move to clear the teeth, and in which direction."""
    points = mouth.samples @ shape
    axis = _axis(points)
    (cells, radii), (places, own) = (_unrolled(p, axis) for p in (points, shape[mouth.lips]))
    corner = cells.min(axis=0) - _HULL_CELLS - 1
    cells = np.rint(cells - corner).astype(np.int64)
    hull = np.zeros(cells.max(axis=0) + _HULL_CELLS + 2)
    np.maximum.at(hull, tuple(cells.T), radii)
    apart = lengths(np.indices((2 * _HULL_CELLS + 1,) * 2).T - float(_HULL_CELLS))
    hull = ndimage.grey_dilation(hull, structure=-_HULL_SLOPE * (apart - 1.0).clip(0.0) ** 2)
    needed = ndimage.map_coordinates(hull, (places - corner).T, order=1) + mouth.clearances
    return (needed - own).clip(0.0), unit(_from_axis(shape[mouth.lips], axis))


def _axis(teeth: Floats) -> Floats:
    return np.array([teeth[:, 0].mean(), teeth[:, 1].min() + _AXIS_MM, 0.0])


def _from_axis(points: Floats, axis: Floats) -> Floats:
    return (points - axis) * [1.0, 1.0, 0.0]


def _unrolled(points: Floats, axis: Floats) -> tuple[Floats, Floats]:
    """The points' (N, 2) cells along the dental arch and up it, and their distances from its
    axis."""
    spokes = _from_axis(points, axis)
    along = _AXIS_MM * np.arctan2(spokes[:, 0], -spokes[:, 1])
    return np.column_stack([along, points[:, 2]]) / _CELL_MM, lengths(spokes)
