"""Eyeballs, teeth and gums. MakeHuman has only rough stand-ins, so these are generated."""

from dataclasses import dataclass

import numpy as np
from scipy.interpolate import CubicSpline
from scipy.spatial import KDTree

from headmorph.core.geometry.arrays import Floats, Ints, unit

from .skin import FLIP_X
from .tubes import capped_rings, grid_quads

# Crowns from the midline back: (width along the arch, thickness, height, bluntness), in mm.
UPPER_CROWNS = (
    (8.6, 6.5, 10.2, 0.2),
    (6.7, 5.8, 9.0, 0.2),
    (7.6, 7.6, 9.8, 0.3),
    (7.0, 8.8, 8.0, 0.7),
    (6.7, 8.8, 7.2, 0.7),
    (10.0, 10.6, 6.6, 0.8),
    (9.0, 10.2, 6.2, 0.8),
)
LOWER_CROWNS = (
    (5.3, 5.5, 8.8, 0.2),
    (5.8, 5.8, 9.0, 0.2),
    (6.8, 7.0, 9.8, 0.3),
    (7.0, 7.4, 8.0, 0.7),
    (7.0, 8.0, 7.4, 0.7),
    (10.8, 10.0, 6.8, 0.8),
    (10.2, 9.8, 6.4, 0.8),
)
# The line through the left crowns' centres, from the front: (x, y) in mm.
UPPER_ARCH = ((0, 0), (8.4, 1.7), (15.0, 6.8), (19.2, 14.5), (22.2, 23.0), (25, 34), (27, 48))
LOWER_ARCH = ((0, 3.0), (7.0, 4.2), (13.0, 8.4), (17.2, 15.5), (20.4, 24.0), (23.4, 35), (25.5, 48))
BITE_SLOPE = 0.12
OVERBITE_MM = 1.8


@dataclass(frozen=True)
class Piece:
    """A separate surface, with UVs for each quad corner inside the unit square."""

    vertices: Floats
    quads: Ints
    uvs: Floats  # (F, 4, 2)

    def mirrored(self) -> "Piece":
        turned = [0, 3, 2, 1]
        flipped_uvs = [1.0, 0.0] + self.uvs[:, turned] * [-1.0, 1.0]
        return Piece(self.vertices * FLIP_X, self.quads[:, turned], flipped_uvs)


def eyeball() -> tuple[Piece, int]:
    """A unit sphere with loops around the gaze, and how many of its quads face front."""
    ring_count = 5
    quads, angle, level = capped_rings(6, ring_count)
    cap_share = 0.24
    from_pole = cap_share + np.where(level < 0, cap_share, (1 - cap_share) / ring_count) * level
    around = np.column_stack([np.cos(angle), np.sin(angle)])
    x, z = (np.sin(from_pole * np.pi / 2)[:, None] * around).T
    front = np.column_stack([x, -np.cos(from_pole * np.pi / 2), z])
    uvs = 0.5 + 0.5 * (from_pole[:, None] * around)[quads]

    off_equator = len(front) - 24
    back = -front * [1.0, 1.0, -1.0]
    vertices = np.vstack([front, back[:off_equator]])
    back_numbers = KDTree(vertices).query(back)[1]
    return Piece(vertices, np.vstack([quads, back_numbers[quads]]), np.vstack([uvs, uvs])), len(
        quads
    )


def jaw(*, upper: bool) -> tuple[list[Piece], Piece]:
    """The 14 teeth from right to left, and the gum. The origin is the upper incisors' edge."""
    crowns = np.array(UPPER_CROWNS if upper else LOWER_CROWNS)
    arch = _arch(np.array(UPPER_ARCH if upper else LOWER_ARCH, float))
    rootward = 1.0 if upper else -1.0

    def place(along: Floats, outward: Floats, height: Floats) -> Floats:
        tangent = unit(arch(along, 1))
        x, y = (arch(along) + outward[:, None] * tangent[:, ::-1] * [1.0, -1.0]).T
        overbite = 0.0 if upper else OVERBITE_MM * np.exp(-((along / 20.0) ** 2))
        return np.column_stack(
            [x, y, rootward * height + BITE_SLOPE * arch(along)[:, 1] + overbite]
        )

    def facing_out(vertices: Floats, quads: Ints, uvs: Floats) -> Piece:
        piece = Piece(vertices, quads, uvs)
        return (
            piece if upper else Piece(vertices, quads[:, ::-1], ([0, 1] + uvs * [1, -1])[:, ::-1])
        )

    edges = np.concatenate([[0.0], np.cumsum(crowns[:, 0])])
    left = []
    for start, crown in zip(edges, crowns, strict=False):
        (along, outward, height), quads, uvs = _tooth(*crown)
        left.append(facing_out(place(start + crown[0] / 2 + along, outward, height), quads, uvs))
    coordinates, quads, uvs = _gum(edges, crowns)
    return [t.mirrored() for t in left[::-1]] + left, facing_out(place(*coordinates), quads, uvs)


def _arch(left_half: Floats) -> CubicSpline:
    """The dental arch as a function of distance along it, negative on the right."""
    points = np.vstack([left_half[:0:-1] * [-1.0, 1.0], left_half])
    along = np.concatenate([[0.0], np.cumsum(np.linalg.norm(np.diff(points, axis=0), axis=1))])
    return CubicSpline(along - along[-1] / 2, points)


def _tooth(
    width: float, thickness: float, height: float, bluntness: float
) -> tuple[list[Floats], Ints, Floats]:
    quads, angle, level = capped_rings(2, 3)
    levels = [-1, 0, 1, 2, 3]
    boxy = np.maximum(np.abs(np.cos(angle)), np.abs(np.sin(angle))) ** -0.7
    half_width = np.interp(level, levels, [0, 0.43, 0.49, 0.47, 0.36]) * width
    half_thickness = np.interp(level, levels, [0, bluntness, 0.35 + 0.7 * bluntness, 1, 0.85])
    hollow = 1.2 * max(bluntness - 0.4, 0.0)
    rise = np.interp(level, levels, [hollow, 0.15, 0.2 * height, 0.7 * height, height + 2.5])
    coordinates = [
        half_width * boxy * np.cos(angle),
        half_thickness * thickness / 2 * boxy * np.sin(angle),
        rise,
    ]
    radius = np.interp(level, levels, [0, 0.14, 0.24, 0.38, 0.5]) * boxy
    uvs = 0.5 + radius[:, None] * np.column_stack([np.cos(angle), np.sin(angle)])
    return coordinates, quads, uvs[quads]


def _gum(edges: Floats, crowns: Floats) -> tuple[list[Floats], Ints, Floats]:
    """A ridge over the roots, which dips between the teeth."""
    middles = (edges[:-1] + edges[1:]) / 2
    left = np.sort(np.concatenate([edges, middles, [edges[-1] + 2.5]]))
    along = np.concatenate([-left[:0:-1], left])
    thickness, height = (np.interp(np.abs(along), middles, crowns[:, k]) for k in (1, 2))
    dip = 2.4 * np.isin(np.abs(along), edges)
    taper = np.where(np.abs(along) > edges[-1], 0.3, 1.0)
    section_outward = np.array([-1.0, -1.25, -1.0, 0.0, 1.0, 1.25, 1.0])
    section_rise = np.array([7.5, 3.0, 0.0, -0.6, 0.0, 3.0, 7.5])
    section_dip = np.array([0.0, 0.2, 1.0, 1.0, 1.0, 0.2, 0.0])
    outward = np.outer(section_outward, taper * (0.47 * thickness - 0.2 * dip))
    rise = height + section_rise[:, None] - np.outer(section_dip, dip)
    quads = grid_quads(np.arange(outward.size).reshape(outward.shape))
    u, v = np.meshgrid(0.5 + along / along[-1] / 2, np.linspace(0, 1, len(section_rise)))
    uvs = np.column_stack([u.ravel(), v.ravel()])[quads]
    return [np.tile(along, len(section_rise)), outward.ravel(), rise.ravel()], quads, uvs
