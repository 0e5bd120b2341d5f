"""Edge loops of a quad mesh, and the faces that they cut off."""

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph

from headmorph.core.geometry.arrays import Bools, Ints
from headmorph.core.geometry.mesh import directed_edges


def edge_loop(quads: Ints, first: int, second: int) -> Ints:
    """The closed loop that runs straight on from the edge between two vertices."""
    edges = directed_edges(quads)
    loop = [first, second]
    while loop[-1] != first:
        behind = quads[(quads == loop[-1]).any(axis=1) & (quads == loop[-2]).any(axis=1)]
        (ahead,) = np.setdiff1d(edges[edges[:, 0] == loop[-1], 1], behind)
        loop.append(int(ahead))
    return np.array(loop[:-1])


def side_of_loop(quads: Ints, loop: Ints, seed: int) -> Bools:
    """Which quads lie on the same side of `loop` as the vertex `seed`."""
    edges = directed_edges(quads)
    start, end = edges[~np.isin(edges, loop).any(axis=1)].T
    links = sparse.coo_matrix((np.ones(len(start)), (start, end)), shape=(quads.max() + 1,) * 2)
    _, piece = csgraph.connected_components(links, directed=False)
    return (piece[quads] == piece[seed]).any(axis=1)


def border(quads: Ints) -> Ints:
    """The vertices around a patch with one border, in the order that its faces wind."""
    edges = {(start, end) for start, end in directed_edges(quads).tolist()}
    following = {start: end for start, end in edges if (end, start) not in edges}
    loop = [min(following)]
    while following[loop[-1]] != loop[0]:
        loop.append(following[loop[-1]])
    return np.array(loop)
