"""How much of the sky each vertex of a model sees."""

import numpy as np

from ...geometry import (
    Floats,
    area_vectors,
    cell_means,
    dot,
    lengths,
    point_tree,
    vertex_normals,
    voxel_cells,
)
from ...model import MorphableModel, derived, outer_skin

_DISC_MM, _REACH_MM = 4.0, 20.0  # the surface is lumped into discs, and only near ones count
_JAW_OPEN = 0.7  # the inside of the mouth is only ever seen with the jaw open
_VERTICES_AT_ONCE = 4000


@derived
def openness(model: MorphableModel) -> Floats:
    """(V,) from 0 in a pit to 1 in the open, by the form factors of the discs around."""
    shape = model.mean + _JAW_OPEN * model.expressions.get("jawOpen", 0.0)
    # The lining of a socket lies behind its eyeball, and shades nothing that is seen.
    is_hidden = np.zeros(len(shape), bool)
    for side in "lr":
        is_hidden[model.parts.get(f"socket_{side}", [])] = True
    triangles = model.triangles[~is_hidden[model.triangles].all(axis=1)]
    vectors, middles = area_vectors(shape, triangles), shape[triangles].mean(axis=1)
    # Facets that face different ways, as the two sides of an ear do, make different discs.
    octants = (vectors > 0.0) @ np.array([1, 2, 4])
    cells = np.unique(8 * voxel_cells(middles, _DISC_MM) + octants, return_inverse=True)[1]
    centres = cell_means(cells, middles)
    areas = cell_means(cells, vectors) * np.bincount(cells)[:, None]
    normals, tree = vertex_normals(shape, model.triangles), point_tree(centres)
    sizes, hidden = lengths(areas) / np.pi, np.zeros(len(shape))
    for first in range(0, len(shape), _VERTICES_AT_ONCE):
        own = slice(first, first + _VERTICES_AT_ONCE)
        pairs = point_tree(shape[own]).sparse_distance_matrix(
            tree, _REACH_MM, output_type="ndarray"
        )
        vertex, disc, squares = first + pairs["i"], pairs["j"], pairs["v"] ** 2 + 1e-9
        rays = centres.take(disc, axis=0) - shape.take(vertex, axis=0)
        facing = dot(rays, normals.take(vertex, axis=0)).clip(0.0)
        facing *= (-dot(rays, areas.take(disc, axis=0))).clip(0.0)
        hidden += np.bincount(vertex, facing / squares / (squares + sizes[disc]), len(shape))
    seen = np.exp(-1.3 * hidden / np.pi)[model.welding.twins]  # near discs hide further ones
    return np.where(outer_skin(model), (seen + model.neighbour_mean @ seen) / 2, seen)
