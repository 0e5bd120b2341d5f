"""Pictures and coloured scans of a painted person, whose true shape is known."""

import numpy as np
from PIL import Image
from studio import camera_towards, photograph, sitter_of

from headmorph.core import Mesh, Polygons
from headmorph.core.fitting.anatomy import anatomy_of
from headmorph.core.geometry import Surface, best_similarity, subdivide

SHOT = (420, 520)
SEED = 5003  # the detector was calibrated on lower ones


def stranger(model, seed=SEED):
    """Warped beyond what the model can express, but alike on both sides."""
    rng = np.random.default_rng(seed)
    shape = model.sample(rng)
    folded = np.column_stack([np.abs(shape[:, 0]), shape[:, 1:]])
    waves = np.sin(folded @ rng.normal(0, 0.035, (3, 12)) + rng.uniform(0, 6, 12))
    return shape + np.outer(waves @ rng.normal(0, 0.9, 12), [0, 1, 0])


def posed(model, shape, **weights):
    """`mouthSmile=1` stands for both sides."""
    offsets = [
        weight * offsets
        for start, weight in weights.items()
        for name, offsets in model.expressions.items()
        if name.startswith(start)
    ]
    return shape + sum(offsets)


def shot(model, shape, yaw=0.0, distance=700.0, seed=SEED):
    """RGB, the head's mask, and the camera."""
    camera = camera_towards((yaw, 3.0, -2.0), distance, SHOT, 290.0)
    sitter, light = sitter_of(model, shape, np.random.default_rng(seed)), np.array([0.4, -1, 0.5])
    picture = photograph(sitter, camera, SHOT, light, np.random.default_rng([seed, int(yaw) % 360]))
    return picture[..., :3], picture[..., 3] > 0, camera


def as_image(picture):
    return Image.fromarray(np.rint(255 * picture.clip(0, 1)).astype(np.uint8))


def likeness_error(model, shape, truth):
    """The mean distance from the true face to the shape, laid on it."""
    face = anatomy_of(model).face
    shape = best_similarity(shape[face], truth[face]).apply(shape)
    for _ in range(4):
        near = Surface(shape, model.skin_triangles).closest(truth[face]).points
        shape = best_similarity(near, truth[face]).apply(shape)
    distances = Surface(shape, model.skin_triangles).closest(truth[face]).distances
    return np.average(distances, weights=anatomy_of(model).areas[face])


def painted_scan(model, shape, lipstick=0.0):
    """With vertex colours. The lower lip is painted on for so many mm below its own edge."""
    points, fine = subdivide(*subdivide(shape, anatomy_of(model).triangles))
    used, fine = np.unique(fine, return_inverse=True)
    points, at = points[used], model.locate_landmarks(shape)
    hits = Surface(shape, model.polygons.triangles).closest(points, 3)
    colours = sitter_of(model, shape, np.random.default_rng(SEED)).paint(
        hits.triangles, hits.weights
    )
    if lipstick:
        middle = np.linalg.norm(points - (at["li"] + at["sto"]) / 2, axis=1) < 3.5
        radii = [at["ch_l"][0] - 2, 25, at["sto"][2] - at["li"][2] + lipstick]
        is_lip = np.linalg.norm((points - at["sto"]) / radii, axis=1) < 1
        colours[is_lip & (points[:, 2] < at["sto"][2] - 3)] = np.median(colours[middle], axis=0)
    return Mesh(points, Polygons.uniform(fine.reshape(-1, 3)), colours=colours.clip(0, 1))
