"""Scans of one person at rest and with an expression, whose true motion is known."""

import numpy as np
from scipy.spatial.transform import Rotation

from headmorph.core import Mesh, Polygons, Similarity, adapt_expressions, draw_person
from headmorph.core.fitting import anatomy_of
from headmorph.core.geometry import subdivide

SMILE = {"mouthSmileLeft": 0.7, "mouthSmileRight": 0.7, "jawOpen": 0.3}
ELSEWHERE = Similarity(
    0.1, Rotation.from_rotvec([0.4, -1.1, 2.0]).as_matrix(), np.array([9, 2, -30])
)


def person(model, seed=5):
    return draw_person(model, np.random.default_rng(seed))


def smile_of(model, shape, weights=SMILE):
    """The offsets of a smile, with a swelling of the left cheek that the model does not know."""
    keys = adapt_expressions(model, model.mesh(shape))
    cheek = np.exp(-np.square(model.mean - [42, -70, -22]).sum(axis=1) / 18**2) * ~model.loose
    return sum(w * keys[name] for name, w in weights.items()) + np.outer(cheek, [2.0, -3.0, 0.0])


def scan_of(model, shape, pose=None, *, freckled=False):
    """Freckles are on the skin, and so move with it."""
    triangles, points = anatomy_of(model).triangles, np.hstack([shape, model.mean])
    for _ in range(2 if freckled else 1):
        points, triangles = subdivide(points, triangles)
    used, triangles = np.unique(triangles, return_inverse=True)
    points, home = np.hsplit(points[used], 2)
    waves = np.sin(home @ np.random.default_rng(0).normal(0, 0.5, (3, 24))).mean(axis=1)
    colours = np.outer(1.0 + 0.6 * waves, [0.45, 0.32, 0.25]) if freckled else None
    polygons = Polygons.uniform(triangles.reshape(-1, 3))
    return Mesh((pose or Similarity()).apply(points), polygons, colours=colours)
