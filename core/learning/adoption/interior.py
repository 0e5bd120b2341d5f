"""Which of a base mesh's surface lies behind its lids and lips, and which is body."""

from collections.abc import Generator

import numpy as np
from scipy import ndimage
from scipy.spatial.transform import Rotation

from ...expressions import LID_CLEARANCE
from ...geometry import (
    Bools,
    Floats,
    Ints,
    Surface,
    lengths,
    neighbour_mean,
    on_border,
    pieces_of,
    point_tree,
    rasterise,
    smoothstep,
    unit,
)
from ...model import MorphableModel
from .host import Host
from .pieces import Eyeball

# Yaw and pitch in degrees. The outer skin is what two of these views show.
_VIEWS = ((0, 0), (40, 0), (-40, 0), (0, 30), (0, -30), (25, 20), (-25, 20), (25, -20), (-25, -20))
_PIXEL_MM, _HALF_VIEW_MM, _SLACK_MM = 0.3, 75.0, 0.4
_AROUND = 4  # vertices of an eyeball: the corners of one facet
_LININGS = ("socket_l", "socket_r", "mouth_cavity")
_NEAR_LINING_MM, _LEAST_LINING = 5.0, 0.15  # and that share of a hidden patch lies so near it
# Within this reach of the nose's base, a scanner sees nothing so far behind the starter's skin.
_NOSE_MM, _NOSTRIL_MM = 40.0, 3.0
_NECK_BLEND_MM = 55.0  # above the starter's neck: just short of the jaw's angle
_BELOW_NECK_MM = 30.0  # a mesh that reaches further has a body, or shoulders


def lining_steps(
    host: Host, main: Bools, balls: dict[str, Eyeball], starter: MorphableModel, fitted: Floats
) -> Generator[None, None, dict[str, Ints]]:
    """By the starter's names: the patches of the main surface that its lids and lips hide.
    And `nostrils`, if they are deep."""
    at = starter.locate_landmarks(fitted)
    vertices, triangles = host.vertices, host.among(main)
    covers = [(vertices, triangles)]
    is_touching = np.zeros(len(vertices), bool)
    for side in "lr":
        name, ball = f"eye_{side}", balls.get(f"eye_{side}")
        points, all_of, own = (
            (fitted, starter.polygons.triangles, starter.parts[name])
            if ball is None
            else (vertices, host.triangles, ball.vertices)
        )
        covers.append((points, all_of[np.isin(all_of[:, 0], own)]))
        if ball is not None:
            is_touching |= _touching(vertices, ball)
    counts = yield from _viewing_steps(vertices, covers, (at["n"] + at["sto"]) / 2)
    is_hidden = main & (is_touching | (counts < 2))
    # Smoothed, its border keeps to one loop of edges rather than stepping between two.
    near = neighbour_mean(triangles, len(vertices))
    is_hidden = (is_hidden + near @ is_hidden + near @ (near @ is_hidden)) > 1.5
    patches = _patches(triangles, is_hidden)
    linings, taken = {}, np.zeros(len(vertices), bool)
    for name in _LININGS:
        is_near = point_tree(fitted[starter.parts[name]]).query(vertices)[0] < _NEAR_LINING_MM
        close, whole = (np.bincount(patches, is_hidden & part) for part in (is_near, True))
        best = (close * (close > _LEAST_LINING * whole)).argmax()
        if close[best] > max(_LEAST_LINING * whole[best], 3):
            linings[name] = patches == best
            taken |= linings[name]
    # What parted lips show of the tongue or the throat is an island among those.
    rest = _patches(triangles, main & ~taken)
    is_outer = rest == np.bincount(rest, main & ~taken).argmax()
    for name, lining in linings.items():
        islands = rest[(near @ lining > 0.0) & ~taken & ~is_outer]
        linings[name] = lining | np.isin(rest, islands)
    inner = np.flatnonzero(is_hidden & is_outer & (lengths(vertices - at["sn"]) < _NOSE_MM))
    if len(inner):
        depths = Surface(fitted, starter.skin_triangles).closest(vertices[inner]).distances
        is_deep = (depths > _NOSTRIL_MM) & (vertices[inner, 2] > at["sn"][2])
        if is_deep.any():
            linings["nostrils"] = np.isin(np.arange(len(vertices)), inner[is_deep])
    return {name: np.flatnonzero(lining) for name, lining in linings.items()}


def _touching(vertices: Floats, ball: Eyeball) -> Bools:
    """(V,) on or in an eyeball, which may be an oval."""
    spokes, slack = vertices - ball.centre, 1.0 + LID_CLEARANCE / 2
    within = np.flatnonzero(lengths(spokes) < slack * ball.radius)
    own = spokes[ball.vertices]
    around = point_tree(unit(own)).query(unit(spokes[within]), min(_AROUND, len(own)))[1]
    reaches = slack * lengths(own)[around].max(axis=1)
    return np.isin(np.arange(len(vertices)), within[lengths(spokes[within]) < reaches])


def _patches(triangles: Ints, chosen: Bools) -> Ints:
    """(V,) connected among the chosen vertices. Each other one is a patch by itself."""
    edges = np.column_stack([triangles.ravel(), np.roll(triangles, 1, axis=1).ravel()])
    return pieces_of(edges[chosen[edges].all(axis=1)], len(chosen))


def _viewing_steps(
    vertices: Floats, covers: list[tuple[Floats, Ints]], middle: Floats
) -> Generator[None, None, Ints]:
    """(V,) in how many of the views of the face each is seen."""
    size, counts = round(2 * _HALF_VIEW_MM / _PIXEL_MM), np.zeros(len(vertices), np.int64)
    corners = np.concatenate([points[triangles] for points, triangles in covers]) - middle
    corners = corners[(lengths(corners) < 1.3 * _HALF_VIEW_MM).any(axis=1)].reshape(-1, 3)
    near = np.flatnonzero(lengths(vertices - middle) < _HALF_VIEW_MM - 1.0)
    for view in _VIEWS:
        yield
        axes = Rotation.from_euler("zx", view, degrees=True).as_matrix()[[0, 2, 1]] / _PIXEL_MM
        screen = corners @ axes.T + size / 2
        column, row, depth = ((vertices[near] - middle) @ axes.T + size / 2).T
        depths = rasterise(screen, np.arange(len(screen)).reshape(-1, 3), size, size).depth
        # The second nearest of the four pixels around: a slope passes, and a hairline gap does not.
        around = ndimage.rank_filter(depths, 2, size=2)
        seen = around[np.rint(row).astype(np.int64), np.rint(column).astype(np.int64)]
        counts[near] += depth < seen + _SLACK_MM / _PIXEL_MM
    return counts


def head_shares(host: Host, main: Bools, starter: MorphableModel, fitted: Floats) -> Floats:
    """(V,) on the main surface: 1 on the head, fading over the neck to 0 on any body."""
    neck = fitted[on_border(starter.polygons.triangles, len(fitted)) & ~starter.loose]
    up = np.linalg.svd(neck - neck.mean(axis=0))[2][2]
    heights = (host.vertices - neck.mean(axis=0)) @ (up * np.sign(up[2]))
    if heights[main].min() > -_BELOW_NECK_MM:
        return np.ones(len(heights))
    # Shoulders and raised arms are as high, but apart.
    patches = _patches(host.among(main), main & (heights > 0.0))
    nose = np.where(main, lengths(host.vertices - starter.locate_landmarks(fitted)["prn"]), np.inf)
    return (patches == patches[nose.argmin()]) * smoothstep(heights, 0.0, _NECK_BLEND_MM)
