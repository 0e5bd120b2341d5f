"""Where the skin has slid, from optical flow between the colours of two scans."""

import numpy as np

from ...estimation import Estimate, PointTerm
from ...geometry import (
    Floats,
    Similarity,
    View,
    area_vectors,
    blurred,
    interpolation_matrix,
    optical_flow,
    rasterise,
    sample_layers,
)
from ..anatomy import Anatomy
from ..target import ScanColours

_SPAN_MM, _PIXELS = 200.0, 256  # a front view of the face, in pixels of 0.8 mm
_WINDOW_PIXELS = 5.0  # 4 mm: it holds a few pores or freckles
_ON_SCAN_MM = 3.0  # a pixel where the head lies further from either scan shows something else
_STRIDE = 3  # every how many rows and columns give a point
_WEIGHT = 4.0  # times the surface's weight: colour that matches says more of a slide than it does
# The two pictures' fine grain must correlate this well once they are warped. Unrelated grain
# reaches about the first by chance.
_AGREEMENT = (0.35, 0.75)
_GRAIN_PIXELS = (0.7, 3.0)  # the band that counts as grain. Shading is broader, and changes.
_FRONT_AXES = np.eye(3)[::2]


def flow_term(
    anatomy: Anatomy, first: ScanColours, head: Floats, second: ScanColours, estimate: Estimate
) -> PointTerm | None:
    """The term that draws the skin to its own colours in the second scan, or None if none match.

    `head` lies on the `first` scan. Its colours are carried by the estimate into a front view, and
    the flow from there to the `second` scan's is what the estimate has yet to slide.
    """
    view = View(np.eye(3), anatomy.face_centre + [0.0, 0.0, 10.0], _SPAN_MM, _PIXELS)
    pixel, screen = _SPAN_MM / _PIXELS, view.project(estimate.shape)
    facing = anatomy.triangles[area_vectors(estimate.shape, anatomy.triangles)[:, 1] < 0.0]
    facing = facing[anatomy.skin[facing].all(axis=1)]
    raster = rasterise(screen, facing, _PIXELS, _PIXELS)
    is_skin, corners = raster.triangle >= 0, facing[raster.triangle]
    columns, rows, depths = np.moveaxis(
        np.einsum("hwk,hwkd->hwd", raster.weights, view.project(head)[corners]), 2, 0
    )

    before, after = first.portrait(view, Similarity()), second.portrait(view, estimate.pose)
    layers = np.dstack([before.colours, before.depths]).transpose(2, 0, 1)
    carried = sample_layers(layers, np.array([rows, columns]) - 0.5)
    is_ours = is_skin & (pixel * np.abs(carried[3] - depths) < _ON_SCAN_MM)
    is_theirs = is_skin & (pixel * np.abs(after.depths - raster.depth) < _ON_SCAN_MM)
    if not (is_ours & is_theirs).any():
        return None
    ours, theirs = _log_colours(carried[:3]), _log_colours(after.colours.transpose(2, 0, 1))
    flow = optical_flow(ours, is_ours, theirs, is_theirs, _WINDOW_PIXELS)

    warped = sample_layers(theirs, np.indices(is_skin.shape) + flow)
    trust = np.interp(_correlation(ours, warped), _AGREEMENT, (0.0, 1.0)) * is_ours * is_theirs
    chosen = tuple(_STRIDE * each for each in np.nonzero(trust[::_STRIDE, ::_STRIDE]))
    if not len(chosen[0]):
        return None
    points = interpolation_matrix(corners[chosen], raster.weights[chosen], len(head))
    slides = pixel * np.column_stack([flow[1][chosen], 0.0 * trust[chosen], -flow[0][chosen]])
    goals = estimate.pose.apply(points @ estimate.shape + slides)
    return PointTerm(points, goals, _WEIGHT * (_STRIDE * pixel) ** 2 * trust[chosen], _FRONT_AXES)


def _log_colours(layers: Floats) -> Floats:
    """A freckle then has the same contrast on dark and pale skin, and in any exposure."""
    return 10.0 * np.log(layers + 0.02)


def _correlation(first: Floats, second: Floats) -> Floats:
    """(H, W) of the two pictures' grain, within the window."""
    ours, theirs = (np.subtract(*(blurred(p, w) for w in _GRAIN_PIXELS)) for p in (first, second))
    sums = np.array([ours * theirs, ours**2, theirs**2]).sum(axis=1)
    both, own, other = blurred(sums, _WINDOW_PIXELS)
    return both / np.sqrt(own * other + 1e-9)
