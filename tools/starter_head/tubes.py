"""All-quad tubes and caps, from which the eyeballs, teeth and gums are made."""

import numpy as np

from headmorph.core.geometry.arrays import Floats, Ints


def grid_quads(grid: Ints) -> Ints:
    """The quads of a 2D array of vertex numbers."""
    corners = [grid[:-1, :-1], grid[:-1, 1:], grid[1:, 1:], grid[1:, :-1]]
    return np.stack(corners, axis=-1).reshape(-1, 4)


def capped_rings(side: int, ring_count: int) -> tuple[Ints, Floats, Floats]:
    """A disc: a square grid of `side` by `side` quads, with `ring_count` rings around it.

    Returns the quads, and each vertex's angle and ring number. The grid's rim is ring 0, its
    centre is ring -1, and the last 4 * `side` vertices are the outermost ring.
    """
    u, v = (axis.ravel() for axis in np.meshgrid(*[np.linspace(-1, 1, side + 1)] * 2))
    x, y = u * np.sqrt(1 - v**2 / 2), v * np.sqrt(1 - u**2 / 2)
    angle, radius = np.arctan2(y, x), np.hypot(x, y)
    rim = np.flatnonzero(radius > 1 - 1e-9)
    rim = rim[np.argsort(-angle[rim])]
    angle[rim] = np.round(angle[rim[0]] * 2 * side / np.pi - np.arange(len(rim))) * np.pi / 2 / side
    rings = np.vstack([rim, len(u) + np.arange(ring_count * len(rim)).reshape(ring_count, -1)])
    quads = np.vstack(
        [
            grid_quads(np.arange(len(u)).reshape(side + 1, -1)),
            grid_quads(np.column_stack([rings, rings[:, 0]])),
        ]
    )
    angles = np.concatenate([angle, np.tile(angle[rim], ring_count)])
    levels = np.concatenate([radius - 1, np.repeat(np.arange(1, ring_count + 1), len(rim))])
    return quads, angles, levels
