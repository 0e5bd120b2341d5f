"""A short clip of a finished head that performs known weights."""

from functools import cache

import numpy as np
from scipy.spatial.transform import Rotation

from headmorph.core import Head, draw_person, starter_head
from headmorph.core.assembly import drawing_of
from headmorph.core.geometry import View

# Each pose is held for so many frames, at 25 a second.
_POSES = (
    (5, {}),
    (2, {"eyeBlinkLeft": 1.0, "eyeBlinkRight": 1.0}),
    (5, {}),
    (4, {"jawOpen": 0.5}),
    (4, {"mouthSmileLeft": 0.7}),
    (4, {"browInnerUp": 0.6, "yaw": 15.0}),
    (6, {}),
)
BLINK, OPEN, SMIRK, TURNED, COUNT = 5, 14, 18, 22, 30


@cache
def frames(seed=1, tone=0.3):
    """(30, 240, 240, 3) bytes."""
    model, rng = starter_head(), np.random.default_rng(seed)
    drawing = drawing_of(Head(model, draw_person(model, rng)).finished(size=256, tone=tone))
    view = View(np.eye(3), np.array([0.0, 0.0, 5.0]), 280.0, 480)

    @cache
    def picture(yaw=0.0, **weights):
        posed = Rotation.from_euler("z", yaw, degrees=True).apply(drawing.vertices(weights))
        small = drawing.picture(posed, view.project, (480, 480)).reshape(240, 2, 240, 2, 4)
        small = small.mean(axis=(1, 3))
        return 255 * (small[..., :3] + 0.6 * (1.0 - small[..., 3:]))

    clean = np.array([picture(**weights) for count, weights in _POSES for _ in range(count)])
    return (clean + rng.normal(0.0, 2.0, clean.shape)).clip(0, 255).astype(np.uint8)
