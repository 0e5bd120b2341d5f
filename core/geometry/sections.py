"""Paths along a surface, as a tape measure lies on it."""

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph

from .arrays import Floats, Ints, lengths
from .mesh import directed_edges, interpolation_matrix


def plane_crossings(edges: Ints, heights: Floats) -> sparse.csr_array:
    """(E, V) weights of where the edges cross a plane, given each vertex's height above it."""
    shares = heights[edges[:, ::-1]] / np.diff(heights[edges]) * [1.0, -1.0]
    return interpolation_matrix(edges, shares, len(heights))


def section_path(vertices: Floats, triangles: Ints, stops: Floats) -> sparse.csr_array | None:
    """Barycentric weights that trace the plane through three or more `stops`, from first to last.

    None if a hole in the surface is in the way.
    """
    centre = stops.mean(axis=0)
    heights = (vertices - centre) @ np.linalg.svd(stops - centre)[2][-1]
    edges = np.sort(directed_edges(triangles))
    edges = edges[(heights[edges[:, 0]] > 0) != (heights[edges[:, 1]] > 0)]
    if not len(edges):
        return None
    # A triangle that the plane cuts has exactly two cut edges, and they come one after the other.
    cut, links = np.unique(edges, axis=0, return_inverse=True)
    start, end = links.reshape(-1, 2).T
    crossings = plane_crossings(cut, heights)
    points = crossings @ vertices
    steps = lengths(points[start] - points[end]) + 1e-9
    graph = sparse.csr_matrix((steps, (start, end)), shape=(len(cut), len(cut)))

    # Near a border, such as the corner of the mouth, the closest crossing may be on the far side.
    pieces = csgraph.connected_components(graph, directed=False)[1]
    on_tape = pieces == pieces[lengths(points - stops[1]).argmin()]
    distances = np.where(on_tape, lengths(points - stops[:, None]), np.inf)
    if distances.min(axis=1).max() > 0.1 * lengths(stops - centre).max():
        return None
    path = [int(distances[0].argmin())]
    for goal in distances[1:].argmin(axis=1):
        towards_goal = csgraph.dijkstra(graph, False, goal, return_predecessors=True)[1]
        while path[-1] != goal:
            path.append(int(towards_goal[path[-1]]))
    return crossings[path]
