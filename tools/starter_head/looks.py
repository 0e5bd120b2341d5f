"""The artist's part of the traits: what makes a face read as a woman's, a man's or an old one.

A look is a mix of MakeHuman's targets, and strokes for what no target does. All were set by eye,
on renders of bald clay.
"""

from dataclasses import dataclass

import numpy as np
from scipy.spatial.distance import cdist

from headmorph.core.geometry import Floats

from .skin import FLIP_X

Point = tuple[float, float, float]
_STROKE_SAMPLES = 12  # along each leg of a path, so they lie far closer than any reach


@dataclass(frozen=True)
class Stroke:
    """A pull on both sides of the mean head, given on its left side. All is in mm."""

    path: tuple[Point, ...]
    reach: float  # the pull has fallen to a third this far from the path
    move: Point = (0.0, 0.0, 0.0)  # outwards, backwards and up

    def weights(self, mean: Floats) -> Floats:
        """(2, V) of the left pull and the right. Where the two overlap, they do not add up."""
        legs = len(self.path) - 1
        places = np.linspace(0.0, legs, legs * _STROKE_SAMPLES + 1)
        points = [np.interp(places, np.arange(legs + 1), axis) for axis in np.transpose(self.path)]
        apart = [cdist(side, np.transpose(points)).min(axis=1) for side in (mean, mean * FLIP_X)]
        weights = np.exp(-np.square(apart) / self.reach**2)
        return weights / (1.0 + weights.prod(axis=0))

    def offsets(self, mean: Floats) -> Floats:
        return self.weights(mean).T @ np.array([self.move, np.multiply(self.move, FLIP_X)])


@dataclass(frozen=True)
class Look:
    targets: dict[str, float]  # shares; a target of the left side is given to both
    strokes: tuple[Stroke, ...] = ()


# What tells a woman's face from a man's at every adult age, besides its size.
FEMININE = Look(
    {
        "mouth/mouth-lowerlip-volume-incr": 0.1,
        "mouth/mouth-upperlip-volume-incr": 0.1,
        "mouth/mouth-angles-up": 0.2,
        "nose/nose-volume-decr": 0.15,
        "nose/nose-point-width-decr": 0.1,
        "nose/nose-width1-decr": 0.2,
        "nose/nose-width2-decr": 0.3,
        "nose/nose-curve-concave": 0.1,
        "eyebrows/eyebrows-trans-up": 0.15,
        "eyes/l-eye-corner1-up": 0.5,
        "eyes/l-eye-scale-incr": 0.1,
        "chin/chin-width-decr": 0.25,
        "chin/chin-bones-decr": 0.4,
        "ears/l-ear-flap-decr": 0.4,
        "ears/l-ear-wing-decr": 0.1,
        "neck/measure-neck-circ-decr": 0.1,
        "head/head-invertedtriangular": 0.12,
        "head/head-age-decr": 0.2,
    },
    (
        Stroke(((0, -93, 34), (25, -89, 34)), 14.0, (0, 3.0, 0.5)),  # no brow ridge
        Stroke(((42, -80, 35),), 11.0, (0, 1.0, 2.0)),  # the brow's arch
        Stroke(((0, -84, 72), (25, -78, 72)), 26.0, (0, -2.5, 0)),  # an upright forehead
        Stroke(((36, -76, -12),), 21.0, (1.2, -3.0, 0.5)),  # high, round cheeks
        Stroke(((24, -72, -88), (46, -35, -76)), 20.0, (-2.2, 0, 2.2)),  # a tapering jaw
        Stroke(((25, -82, -52),), 11.0, (0, 0.6, 0.6)),  # the mouth's corners are tucked in
        Stroke(((10, -85, 10), (12, -86, -4)), 7.0, (-0.8, 0.8, 0)),  # a slim bridge
    ),
)
# Bald clay lacks the hair and lashes by which a woman is told. So these come after the warp to the
# published means, and leave a few of them by about half an SD.
DELICATE = Look(
    {
        "eyes/l-eye-scale-incr": 0.25,
        "nose/nose-scale-depth-decr": 0.06,
        "nose/nose-scale-vert-decr": 0.1,
        "nose/nose-scale-horiz-decr": 0.1,
        "mouth/mouth-scale-horiz-decr": 0.05,
    },
    (
        Stroke(((0, -108, -17),), 14.0, (0, 0.4, -0.4)),  # a short nose, which does not turn up
        Stroke(((0, -96, -48), (10, -93, -49)), 10.0, (0, 0.7, 0)),  # full lips that do not pout
        Stroke(((0, -86, -86),), 17.0, (0, -2.4, -0.6)),  # a small, round chin
        Stroke(((50, -20, -66),), 26.0, (-1.5, 0, 1.5)),  # a soft angle of the jaw
    ),
)
MASCULINE = Look(
    {
        "mouth/mouth-lowerlip-volume-decr": 0.1,
        "eyebrows/eyebrows-trans-down": 0.08,
        "chin/chin-width-incr": 0.1,
    },
)
# What a young woman has besides, and an old one has lost.
YOUTHFUL = Look(
    {
        "mouth/mouth-lowerlip-volume-incr": 0.35,
        "mouth/mouth-upperlip-volume-incr": 0.2,
        "mouth/mouth-laugh-lines-out": 0.2,
        "eyes/l-eye-bag-decr": 0.15,
        "cheek/l-cheek-inner-incr": 0.15,
        "head/head-age-decr": 0.15,
    },
    (
        Stroke(((9, -95, -43), (15, -91, -46)), 5.5, (0, 0, 1.0)),  # the upper lip turns out
        Stroke(((0, -93, -60), (10, -90, -59)), 6.0, (0, -0.5, -1.5)),
        Stroke(((22, -80, 3), (36, -75, -4)), 8.0, (0, -1.0, 0)),  # no tear trough
        Stroke(((46, -55, -48),), 17.0, (-1.2, 0.5, 0.5)),  # slim below the cheekbone
    ),
)
# Where fat rounds a young woman's face, so that it shows no bone and no fold.
SOFT = (
    Stroke(((20, -82, 0), (36, -75, -4), (52, -58, 0)), 7.0),  # below the eye
    Stroke(((36, -73, -18), (39, -68, -45), (34, -64, -72)), 12.0),  # beside the nose and mouth
    Stroke(((54, -45, -20), (48, -35, -65), (22, -72, -85), (0, -86, -86)), 13.0),  # the jaw
    Stroke(((0, -92, 42), (40, -78, 46), (60, -50, 42)), 11.0),  # above the brow
)
# MakeHuman's old people look about sixty. This is the rest of the way to ninety.
AGED = Look(
    {
        "head/head-age-incr": 0.5,
        "forehead/forehead-temple-decr": 0.2,
        "eyes/l-eye-bag-incr": 0.3,
        "eyes/l-eye-height2-decr": 0.25,
        "eyes/l-eye-corner1-down": 0.4,
        "mouth/mouth-laugh-lines-in": 0.5,
        "mouth/mouth-lowerlip-volume-decr": 0.3,
        "mouth/mouth-lowerlip-height-decr": 0.2,
        "mouth/mouth-angles-down": 0.3,
        "neck/neck-double-incr": 0.15,
    },
    (
        Stroke(((36, -81, 28), (46, -73, 24)), 6.0, (0.3, -1.2, -2.2)),  # hooded lids
        Stroke(((14, -90, 33),), 13.0, (0, 0, -1.5)),  # the brows sink
        Stroke(((62, -48, 34),), 15.0, (-2.5, 0.5, 0)),  # hollow temples
        Stroke(((22, -80, 5), (36, -75, -3), (46, -69, -10)), 6.0, (0, 1.5, 0)),  # the tear trough
        Stroke(((27, -80, -20), (36, -74, -38)), 8.0, (0.3, -2.5, -2.0)),  # the cheek slides down
        Stroke(((20, -83, -24), (28, -80, -38), (31, -76, -50)), 4.0, (0, 1.8, 0)),  # over its fold
        Stroke(((54, -48, -28),), 14.0, (-2.5, 1.0, 0)),  # and leaves a hollow
        Stroke(((27, -79, -56), (29, -72, -74)), 5.0, (-0.3, 1.5, 0.5)),  # a groove
        Stroke(((41, -60, -70),), 12.0, (2.4, -2.0, -4.5)),  # before the jowl
        Stroke(((0, -94, -51), (12, -91, -51)), 13.0, (0, 2.0, -0.8)),  # the mouth sinks in
        Stroke(((0, -86, -88),), 12.0, (0, 1.5, 1.5)),  # the chin is blunted
        Stroke(((0, -110, -19),), 13.0, (0, 0, -1.5)),  # the nose's tip droops
    ),
)
GAUNT = Look(
    {
        "head/head-fat-decr": 0.9,
        "neck/measure-neck-circ-decr": 0.4,
        "cheek/l-cheek-volume-decr": 0.3,
    }
)
HEAVY = Look(
    {
        "head/head-fat-incr": 0.9,
        "neck/measure-neck-circ-incr": 0.6,
        "neck/neck-double-incr": 0.55,
    }
)
# Added to MakeHuman's ancestries, of which the African and the European have a man's brow. The mean
# has European norms already, so that ancestry is also kept from a longer nose and thinner lips.
ANCESTRAL = {
    "african": Look(
        {
            "mouth/mouth-scale-vert-incr": 0.15,
            "mouth/mouth-upperlip-volume-incr": 0.25,
            "nose/nose-scale-horiz-incr": 0.2,
        },
        (
            Stroke(((0, -93, 34), (30, -87, 34)), 15.0, (0, 2.0, 0)),
            Stroke(((0, -84, 72), (25, -78, 72)), 28.0, (0, -3.0, 0)),
            Stroke(((0, -86, -86),), 20.0, (0, -2.0, 0)),
            Stroke(((38, -76, -10),), 20.0, (1.0, -1.5, 0)),
        ),
    ),
    "asian": Look(
        {"eyes/l-eye-height2-decr": 0.15, "nose/nose-scale-horiz-incr": 0.2},
        (
            Stroke(((0, -94, 15), (0, -108, -14)), 14.0, (0, 3.0, 0)),
            Stroke(((54, -52, -10), (48, -40, -50)), 24.0, (2.0, -0.5, 0)),
        ),
    ),
    "caucasian": Look(
        {
            "mouth/mouth-upperlip-volume-incr": 0.15,
            "mouth/mouth-lowerlip-volume-incr": 0.35,
            "mouth/mouth-scale-horiz-decr": 0.1,
            "mouth/mouth-scale-vert-incr": 0.15,
        },
        (
            Stroke(((0, -93, 30), (25, -89, 34)), 15.0, (0, 2.5, 0.5)),
            Stroke(((0, -108, -12),), 18.0, (0, 3.0, 0.5)),
        ),
    ),
}
