"""The brows' hairs as curves on the chart, from which both their mesh and their shade are made."""

from dataclasses import dataclass

import numpy as np

from ...geometry import Floats, smoothstep
from .appearance import Appearance
from .drawing import Drawing, arcs

# From the nose to the temple: mm around; the height of the middle line of a flat brow, and what a
# full arch adds; the half-height of a brow of middling thickness; and how dense its hair is.
AROUND_MM = np.array([7.0, 12.0, 19.0, 27.0, 35.0, 42.0, 49.0, 55.0, 60.0])
_FLAT_MM = np.array([33.0, 33.5, 34.4, 35.0, 35.2, 34.8, 33.4, 31.5, 29.5])
_ARCH_MM = np.array([0.5, 0.9, 1.9, 3.1, 4.1, 4.4, 3.6, 2.0, 0.6])
_HALF_MM = np.array([3.6, 4.2, 4.2, 3.9, 3.6, 3.2, 2.6, 1.9, 1.1])
_DENSITIES = np.array([0.02, 0.45, 0.9, 1.0, 0.95, 0.8, 0.6, 0.35, 0.05])
_HAIRS_PER_MM2, _CANDIDATES = 1.55, 2400  # where a brow is densest; and the roots tried for each
_HAIR_MM, _SEGMENTS = 6.0, 3
_WIDEST_MM = 10.0  # from the middle line: no root is tried further out


@dataclass(frozen=True, eq=False)
class BrowLines:
    """The left and the right brow, as (2, K) values at each of AROUND_MM."""

    heights: Floats
    half_heights: Floats
    densities: Floats  # 0 to 1


USUAL_BROWS = BrowLines(
    *(np.tile(row, (2, 1)) for row in (_FLAT_MM + _ARCH_MM / 2, _HALF_MM, _DENSITIES))
)


def brow_hairs(appearance: Appearance, lines: BrowLines = USUAL_BROWS) -> Floats:
    """(N, P, 2) curves from root to tip. A thickness and an arch of 0.5 follow `lines` exactly."""
    rng, sides = np.random.default_rng([appearance.seed, 5]), []
    thickness = 2.0 ** (1.5 * (appearance.brow_thickness - 0.5))
    fullness = min(thickness, 1.15) * (0.45 + 0.55 * appearance.aged(1.0, 16.0))
    fullness *= 1.0 - 0.35 * appearance.aged(50.0, 90.0)
    for side, sign in enumerate((1.0, -1.0)):
        heights = lines.heights[side] + (appearance.brow_arch - 0.5) * _ARCH_MM
        around = rng.uniform(AROUND_MM[0], AROUND_MM[-1], _CANDIDATES)
        above = rng.uniform(-_WIDEST_MM, _WIDEST_MM, _CANDIDATES)
        middle, half, density, slope = (
            np.interp(around, AROUND_MM, row)
            for row in (
                heights,
                thickness * lines.half_heights[side],
                lines.densities[side],
                np.degrees(np.arctan(np.gradient(heights, AROUND_MM))),
            )
        )
        across = above / half
        density *= fullness * (
            0.97 * smoothstep(np.abs(across), 1.2, 0.55) + 0.03 * (across**2 < 2)
        )
        chance = density * _HAIRS_PER_MM2 * np.ptp(AROUND_MM) * 2.0 * _WIDEST_MM / _CANDIDATES
        # Hairs stand up by the nose. Further out, the lower and the upper ones meet in a ridge.
        upright = smoothstep(around, 24.0, 7.0)
        lean = 72.0 * upright + (1.0 - upright) * (6.0 - 24.0 * across.clip(-1.0, 1.0))
        lean += rng.normal(0.0, 8.0, _CANDIDATES)
        headings = slope[:, None] + np.outer(lean, np.linspace(1.1, 0.55, _SEGMENTS))
        headings -= np.linspace(0.0, 10.0, _SEGMENTS)
        sizes = _HAIR_MM * rng.uniform(0.6, 1.2, _CANDIDATES) * (1.0 - 0.25 * upright)
        curves = arcs(np.column_stack([around, middle + above]), headings, sizes * thickness**0.4)
        curves -= curves[:, 1:2] - curves[:, :1]  # so that the hair, not its root, lies there
        sides.append(curves[rng.random(_CANDIDATES) < chance] * [sign, 1.0])
    return np.concatenate(sides)


def draw_brows(drawing: Drawing, layer: int, hairs: Floats) -> None:
    """Draw how far the hairs, and the finer ones between them, hide the skin."""
    ink = np.broadcast_to(np.linspace(1.0, 0.3, hairs.shape[1]), hairs.shape[:2])
    drawing.stroke(layer, hairs, 0.12 * ink, 0.12)
    drawing.stroke(layer, hairs, 0.012 * ink, 0.9)
