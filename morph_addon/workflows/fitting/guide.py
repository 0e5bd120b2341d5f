"""The picture that shows where a landmark is."""

from functools import cache

import numpy as np
from scipy.spatial.transform import Rotation

from ....core import starter_head
from ....core.geometry import CLAY, Floats, View, lengths, shade

_PIXELS = 256


@cache
def guide_picture(landmark: str) -> Floats:
    model = starter_head()
    place = model.locate_landmarks(model.mean)[landmark]
    degrees = -60.0 * np.sign(place[0]) if abs(place[0]) > 60.0 else 0.0
    rotation = Rotation.from_euler("z", degrees, degrees=True).as_matrix()
    view = View(rotation, np.array([0.0, -20.0, -10.0]), 190.0, _PIXELS)
    picture = shade(model.mesh(), view, CLAY)
    pixels = np.indices((_PIXELS, _PIXELS)).T + 0.5
    picture[lengths(pixels - view.project(place[None])[0, :2]) < 6.0] = (1.0, 0.1, 0.1, 1.0)
    return picture
