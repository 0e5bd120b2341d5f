"""The lines of a face, which deepen with age."""

from typing import NamedTuple

import numpy as np

from .appearance import Appearance
from .drawing import Drawing, arcs

_POINTS = 16  # along a line
_CREASE_MM, _FURROW_MM = 0.3, 1.3  # the widths of a line's sharp floor, and of its soft banks
_FULL_YEARS = 92.0
_WOBBLE_DEGREES = 7.0
_OLDEST = 1.7  # times the depths below, which lines have at about 75


class Lines(NamedTuple):
    """A family of lines on the left of the chart. Their starts and headings run evenly from the
    first line's to the last one's."""

    onset: float  # the age in years at which they begin to show
    number: int
    first: tuple[float, float, float]  # mm around, z, and the heading in degrees from level
    last: tuple[float, float, float]
    bend: float  # degrees that a line turns through
    length: float  # mm
    depth: float  # mm
    scatter: float = 0.7  # mm by which a start strays


_FAMILIES = {
    "forehead": Lines(18, 5, (-16, 50, 4), (-16, 79, 4), -12, 58, 0.2, 1.5),
    "over the brows": Lines(30, 6, (20, 50, 14), (16, 76, 8), -50, 44, 0.17, 2.5),
    "frown": Lines(24, 2, (4, 27, 88), (8, 29, 96), -16, 19, 0.26),
    "bridge": Lines(38, 2, (-6, 21, 4), (-6, 26, 4), -14, 14, 0.14),
    "crow's feet": Lines(22, 8, (43, 11, -48), (46, 23, 26), -26, 22, 0.17),
    "under the eyes": Lines(5, 5, (19, 12.5, -26), (20, 4, -40), 62, 29, 0.1),
    "bags": Lines(28, 1, (16, 10, -56), (16, 10, -56), 84, 37, 0.3),
    "upper lids": Lines(42, 3, (20, 26, 26), (22, 31, 18), -62, 29, 0.1),
    "nose to mouth": Lines(12, 1, (16.5, -18, -44), (16.5, -18, -44), -54, 44, 0.5, 0.3),
    "mouth to jaw": Lines(44, 2, (24, -52, -62), (30, -50, -78), -30, 29, 0.34),
    "cheeks": Lines(50, 10, (36, -24, -62), (84, -12, -84), -40, 42, 0.15, 5.0),
    "upper lip": Lines(50, 9, (1, -45, 92), (21, -50, 62), 0, 11, 0.13),
    "lower lip": Lines(56, 7, (1, -60, -90), (21, -56, -58), 0, 9, 0.1),
    "chin": Lines(36, 1, (-6, -69, 6), (-6, -69, 6), -48, 25, 0.2),
    "before the ears": Lines(42, 3, (106, 6, -86), (117, 2, -90), 0, 36, 0.16, 2.0),
    "neck": Lines(15, 5, (-30, -108, -2), (-30, -138, -2), 18, 155, 0.22, 2.0),
    "crepe of the cheeks": Lines(48, 190, (34, -4, -25), (62, -55, -105), 20, 8, 0.045, 13.0),
    "crepe across that": Lines(56, 120, (34, -4, 35), (58, -55, -25), 20, 6, 0.03, 13.0),
    "crepe of the forehead": Lines(50, 90, (6, 62, 0), (52, 54, -25), 0, 10, 0.035, 9.0),
    "crepe of the neck": Lines(52, 130, (6, -112, -80), (84, -106, -20), 20, 15, 0.07, 13.0),
}


def draw_wrinkles(drawing: Drawing, layer: int, appearance: Appearance) -> None:
    """Draw their depths in mm. The two sides differ, and no line moves as the age changes."""
    rng, along = np.random.default_rng([appearance.seed, 4]), np.linspace(0.0, 1.0, _POINTS + 1)
    curves, depths = [], []
    for lines in _FAMILIES.values():
        count = 2 * lines.number
        starts = np.tile(np.linspace(lines.first, lines.last, lines.number), (2, 1))
        starts += rng.normal(size=(count, 3)) * [lines.scatter, lines.scatter, 2.0 + lines.scatter]
        wobble = _WOBBLE_DEGREES * rng.normal(size=(count, _POINTS))
        headings = starts[:, 2:] + lines.bend * along[1:] + wobble
        own = arcs(starts[:, :2], headings, lines.length * rng.uniform(0.8, 1.15, count))
        own[lines.number :, :, 0] *= -1.0
        grown = np.clip((appearance.age - lines.onset) / (_FULL_YEARS - lines.onset), 0.0, 1.0)
        strength = rng.uniform(0.55, 1.2, (count, 1)) * rng.uniform(0.7, 1.2, (count, _POINTS + 1))
        if grown:
            curves.append(own)
            depths.append(
                _OLDEST * lines.depth * grown**1.4 * strength * np.sin(np.pi * along).clip(0) ** 0.7
            )
    if curves:
        every, deep = np.concatenate(curves), np.concatenate(depths)
        drawing.stroke(layer, every, 0.55 * deep, _CREASE_MM)
        drawing.stroke(layer, every, deep * np.minimum(deep / 0.2, 1.0), _FURROW_MM)
