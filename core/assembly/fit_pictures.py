"""A picture by which to judge a fit: its scan, its head and its error."""

import numpy as np
from scipy.spatial.transform import Rotation

from ..fitting import Fit, heat_colours
from ..geometry import CLAY, Floats, Mesh, View, shade
from ..model import MorphableModel
from .pictures import halved

_SCAN_COLOUR = (0.75, 0.77, 0.8)


def fit_panels(model: MorphableModel, fit: Fit, scan: Mesh, size: int, yaw: float) -> Floats:
    """(size, 3 size, 4) sRGB and alpha, from the top row down."""
    rotation = Rotation.from_euler("z", yaw, degrees=True).as_matrix()
    centre = (fit.shape.min(axis=0) + fit.shape.max(axis=0)) / 2
    view = View(rotation, centre, 1.1 * np.ptp(fit.shape[:, 2]), 2 * size)
    head = model.mesh(fit.shape)
    upright = Mesh(fit.pose.inverse().apply(scan.vertices), scan.polygons)
    panels = [
        shade(upright, view, _SCAN_COLOUR),
        shade(head, view, CLAY, edges=True),
        shade(head, view, heat_colours(fit.distances)),
    ]
    return halved(np.hstack(panels))
