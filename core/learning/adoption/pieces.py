"""Telling what a base mesh's loose pieces are. Lengths are mm, in the upright frame."""

from dataclasses import dataclass
from itertools import compress

import numpy as np

from ...geometry import (
    Bools,
    Floats,
    Ints,
    adjacency,
    best_sphere,
    harmonic_extension,
    lengths,
    point_tree,
)
from ...model import MorphableModel
from .host import Host

_EYE_REACH_MM, _EYE_RADII_MM = 12.0, (7.0, 32.0)  # from the fitted one's centre; a cartoon's too
_OUT_OF_ROUND = 0.12  # of the radius, on average: a cornea is less, and so is a mild oval
# A part of an eye is about as high as wide, lies on its axis, and within it. All in radii.
_LEAST_ASPECT, _OFF_AXIS, _WITHIN = 0.75, 0.25, 1.3
_MOUTH_REACH_MM = 14.0  # from the fitted teeth and tongue, for most of a piece's vertices
_BITE_SLOPE = 0.12  # the plane between the teeth rises so towards the back
_BOTH_JAWS_MM = 8.0  # a piece that reaches this far on both sides of that plane has both jaws
_ARCH_MM = 18.0  # wider than any one tooth
_FILLED_MM = 9.0  # a tongue comes this near its own middle, as no arch does
_PALATE_MM = 16.0  # above the bite: a tongue lies lower
_GUM_MM = 7.0  # from the bite: an arch that lies further, on average, is the gum


@dataclass(frozen=True, eq=False)
class Eyeball:
    vertices: Ints
    centre: Floats
    radius: float


def piece_members(host: Host, chosen: Bools) -> list[Ints]:
    vertices = np.flatnonzero(chosen)
    vertices = vertices[np.argsort(host.pieces[vertices], kind="stable")]
    starts = np.flatnonzero(np.diff(host.pieces[vertices])) + 1
    return list(np.split(vertices, starts)) if chosen.any() else []


def find_eyeball(host: Host, is_loose: Bools, near: Floats) -> Eyeball | None:
    """The largest round piece by that place, with the cornea, iris and lens that belong to it."""
    distances = lengths(host.vertices - near)
    is_far = np.isin(host.pieces, host.pieces[distances > 2.0 * _EYE_RADII_MM[1]])
    pieces, balls = piece_members(host, is_loose & ~is_far), []
    for piece in (piece for piece in pieces if len(piece) > 8 and _is_even(host.vertices[piece])):
        points = host.vertices[piece]
        centre, radius = best_sphere(points)
        is_round = np.abs(lengths(points - centre) - radius).mean() < _OUT_OF_ROUND * radius
        is_whole = np.ptp(points[:, 0]) > 1.5 * radius
        is_near = lengths(centre - near) < _EYE_REACH_MM + max(radius - 12.0, 0.0)
        if is_round and is_whole and is_near and _EYE_RADII_MM[0] < radius < _EYE_RADII_MM[1]:
            balls.append((host.areas[piece].sum(), centre, radius))
    if not balls:
        return None
    _, centre, radius = max(balls, key=lambda ball: ball[0])

    def belongs(points: Floats) -> bool:
        spokes = (points - centre) / radius
        middle = (spokes.min(axis=0) + spokes.max(axis=0))[::2] / 2
        is_within = lengths(middle) < _OFF_AXIS and lengths(spokes).max() < _WITHIN
        return bool(is_within) and _is_even(points)

    own = [piece for piece in pieces if belongs(host.vertices[piece])]
    return Eyeball(np.sort(np.concatenate(own)), centre, radius) if own else None


def _is_even(points: Floats) -> bool:
    width, _, height = np.ptp(points, axis=0)
    return bool(min(width, height) > _LEAST_ASPECT * max(width, height))


def find_mouth_parts(
    host: Host, is_loose: Bools, starter: MorphableModel, fitted: Floats
) -> dict[str, Ints]:
    """By the starter's names. `fitted` is that head's shape on the host."""
    names = ("teeth_upper", "teeth_lower", "gum_upper", "gum_lower", "tongue")
    usual = fitted[np.concatenate([starter.parts[name] for name in names])]
    is_inside = point_tree(usual).query(host.vertices)[0] < _MOUTH_REACH_MM
    # A moustache is as near, but outside.
    is_inside &= point_tree(fitted[starter.skin]).query(host.vertices)[0] > 2.0
    counts = np.bincount(host.pieces, is_inside) / np.bincount(host.pieces)
    pieces = piece_members(host, is_loose & (counts > 0.6)[host.pieces])
    heights = host.vertices[:, 2] - _BITE_SLOPE * host.vertices[:, 1]
    teeth = fitted[np.concatenate([starter.parts[name] for name in names[:2]])]
    heights -= np.median(teeth[:, 2] - _BITE_SLOPE * teeth[:, 1])
    is_tongue = [_is_tongue(host.vertices[piece], heights[piece]) for piece in pieces]
    found = {"tongue": list(compress(pieces, is_tongue))}
    if jaws := [piece for piece, is_one in zip(pieces, is_tongue, strict=True) if not is_one]:
        # If it has both jaws, its own bite is half way between them.
        own = float(np.quantile(heights[np.concatenate(jaws)], [0.1, 0.9]).mean())
        heights -= own * (abs(own) < _BOTH_JAWS_MM)
    for piece in jaws:
        is_arch = np.ptp(host.vertices[piece, 0]) > _ARCH_MM
        is_upper = _upper_jaw(host, piece, heights[piece])
        kind = "gum" if is_arch and np.abs(heights[piece]).mean() > _GUM_MM else "teeth"
        found.setdefault(f"{kind}_upper", []).append(piece[is_upper])
        found.setdefault(f"{kind}_lower", []).append(piece[~is_upper])
    parts = {name: np.sort(np.concatenate(own)) for name, own in found.items() if own}
    return {name: part for name, part in parts.items() if len(part)}


def _upper_jaw(host: Host, piece: Ints, heights: Floats) -> Bools:
    """A piece that has both jaws is parted by its edges, since a tongue rises past the bite."""
    if min(heights.max(), -heights.min()) < _BOTH_JAWS_MM:
        return np.full(len(piece), heights.mean() > 0.0)
    links = adjacency(host.triangles, len(host.vertices))[piece][:, piece]
    between = np.flatnonzero(np.abs(heights) < _BOTH_JAWS_MM)
    return harmonic_extension(links, np.sign(heights)[:, None], between)[:, 0] > 0.0


def _is_tongue(points: Floats, heights: Floats) -> bool:
    low, high = points.min(axis=0), points.max(axis=0)
    from_middle = lengths((points - (low + high) / 2)[:, :2]).min()
    is_large = (high - low)[:2].min() > _ARCH_MM
    return bool(is_large and from_middle < _FILLED_MM and heights.max() < _PALATE_MM)
