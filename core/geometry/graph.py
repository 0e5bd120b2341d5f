"""A mesh as a graph of edges: neighbours, connected pieces and distances along the surface."""

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph
from scipy.sparse.linalg import SuperLU, splu

from .arrays import Bools, Floats, Ints, lengths
from .mesh import directed_edges, edge_codes, vertex_areas

_MAJOR_SHARE = 0.15  # of the largest piece's area


def adjacency(faces: Ints, vertex_count: int) -> sparse.csr_array:
    """Symmetric (V, V) matrix with a 1 for every edge of the equally sized `faces`."""
    start, end = directed_edges(faces).T
    both_ways = np.append(start, end), np.append(end, start)
    links = sparse.csr_array((np.ones(2 * len(start)), both_ways), shape=(vertex_count,) * 2)
    links.data[:] = 1.0
    return links


def neighbour_mean(faces: Ints, vertex_count: int) -> sparse.csr_array:
    """(V, V) matrix that averages each vertex's neighbours."""
    links = adjacency(faces, vertex_count)
    return sparse.csr_array(links / np.maximum(links.sum(axis=1), 1.0)[:, None])


def pieces_of(faces: Ints, vertex_count: int) -> Ints:
    """(V,) the number of the connected piece that each vertex is in."""
    return csgraph.connected_components(adjacency(faces, vertex_count), directed=False)[1]


def major_pieces(vertices: Floats, triangles: Ints) -> Bools:
    """(V,) on the large pieces. The small ones of a head are its eyes, teeth and lashes."""
    pieces = pieces_of(triangles, len(vertices))
    areas = np.bincount(pieces, vertex_areas(vertices, triangles))
    is_major = areas >= _MAJOR_SHARE * areas.max()
    # A mesh that an exporter has split along its seams is all small pieces.
    return (is_major | (areas[is_major].sum() < areas.sum() / 2))[pieces]


def laplacian(links: sparse.csr_array) -> sparse.csr_array:
    """The matrix L of springs on symmetric `links`: s @ L @ s sums their squared stretch."""
    return sparse.csr_array(sparse.diags_array(links.sum(axis=1)) - links)


def harmonic_extension(links: sparse.csr_array, values: Floats, free: Ints) -> Floats:
    """`values` (V, K), with those of the `free` vertices made the means of their neighbours'.

    A piece with no fixed vertex takes 0.
    """
    if not len(free):
        return values
    extended, rows = values.astype(np.float64), laplacian(links)[free]
    extended[free] = 0.0
    system = rows[:, free] + 1e-9 * sparse.eye_array(len(free))
    extended[free] = -factorise(system).solve(rows @ extended)
    return extended


def minimum_cut(links: sparse.csr_array, gains: Floats) -> Bools:
    """(V,) the set with the largest sum of `gains`, less the symmetric `links` that leave it."""
    count, ends = len(gains), sparse.csr_array(np.column_stack([gains, -gains]).clip(0.0))
    rows = [[links, None, ends[:, [1]]], [ends[:, [0]].T, sparse.csr_array((1, 1)), None]]
    graph = sparse.csr_matrix(sparse.block_array(rows))
    graph.resize(count + 2, count + 2)
    # scipy's flows are 32-bit integers.
    graph = (graph * (2**30 / (graph.sum() + 1e-30))).astype(np.int32)
    slack = graph - csgraph.maximum_flow(graph, count, count + 1).flow
    reached = csgraph.breadth_first_order(slack > 0, count, return_predecessors=False)
    return np.isin(np.arange(count), reached)


def smoothed(values: Floats, triangles: Ints, stiffness: Floats) -> Floats:
    """`values` (V, ...), drawn together across each triangle by springs of its (T,) stiffness."""
    used, corners = np.unique(triangles[stiffness > 0], return_inverse=True)
    result, edges = values.astype(np.float64), directed_edges(corners.reshape(-1, 3)).T
    start, end = edges
    if len(used):
        # The identity plus the springs' Laplacian, in one matrix: this runs in tight loops.
        springs, own = np.repeat(stiffness[stiffness > 0], 3), np.arange(len(used))
        entries = np.concatenate([springs, springs, -springs, -springs, np.ones(len(used))])
        rows, columns = (np.concatenate([start, end, *pair, own]) for pair in (edges, edges[::-1]))
        system = factorise(sparse.csc_matrix((entries, (rows, columns))))
        result[used] = system.solve(result[used].reshape(len(used), -1)).reshape(
            -1, *values.shape[1:]
        )
    return result


def factorise(system: sparse.csr_array) -> SuperLU:
    """Of a symmetric positive definite matrix."""
    # A surface's matrix has few dense blocks, so SuperLU is quickest without looking for them.
    settings = {"relax": 1, "panel_size": 1, "options": {"SymmetricMode": True}}
    return splu(sparse.csc_matrix(system), "MMD_AT_PLUS_A", diag_pivot_thresh=0.0, **settings)


def on_border(triangles: Ints, vertex_count: int) -> Bools:
    """(V,) whether a vertex is on an edge that has only one triangle."""
    codes = edge_codes(directed_edges(triangles), vertex_count)
    edges, counts = np.unique(codes, return_counts=True)
    return np.isin(np.arange(vertex_count), np.divmod(edges[counts == 1], vertex_count))


def edge_distances(vertices: Floats, faces: Ints, sources: Ints) -> Floats:
    """Length of the shortest path of edges from each vertex to any source; inf where none."""
    return nearest_sources(vertices, faces, sources)[0]


def nearest_sources(vertices: Floats, faces: Ints, sources: Ints) -> tuple[Floats, Ints]:
    """`edge_distances`, and the source that each path ends at: the first where there is no path."""
    links = adjacency(faces, len(vertices)).tocoo()
    # csgraph reads a zero as no edge, and older versions take only 32-bit indices.
    length = np.maximum(lengths(vertices[links.row] - vertices[links.col]), 1e-12)
    graph = sparse.csr_matrix((length, (links.row, links.col)), shape=links.shape)
    distances, _, nearest = csgraph.dijkstra(
        graph, indices=sources, min_only=True, return_predecessors=True
    )
    return distances, np.where(nearest < 0, sources[0], nearest)
