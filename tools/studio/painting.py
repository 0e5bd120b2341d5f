"""Skin, lips, brows, eyes and hair, as colours at places on a head at rest. Lengths are mm."""

from dataclasses import dataclass

import numpy as np
from scipy import ndimage
from scipy.interpolate import PchipInterpolator

from headmorph.core import MorphableModel
from headmorph.core.geometry import Floats, Ints, lengths, smoothstep

SKIN, EYE, TOOTH, FLESH = range(4)
_FAIR, _DARK = np.array([0.90, 0.72, 0.62]), np.array([0.36, 0.23, 0.17])
_BROWN, _BLUE = np.array([0.2, 0.11, 0.06]), np.array([0.3, 0.4, 0.48])
_IRIS_RADIUS, _PUPIL_RADIUS = 5.85, 2.0  # an adult's, indoors


@dataclass(frozen=True)
class Features:
    """Of the left half of a symmetric head. Each line is (N, 3), and runs outwards."""

    upper_lip: Floats
    lower_lip: Floats
    brow: Floats
    upper_lid: Floats
    pupil: Floats  # (3,)
    hairline: float  # its height in the middle
    kinds: Ints  # (V,) SKIN, EYE, TOOTH or FLESH


def features_of(model: MorphableModel) -> Features:
    """Of a model with the starter head's landmarks and parts."""
    at, kinds = model.locate_landmarks(model.mean), np.full(len(model.mean), FLESH)
    kinds[model.skin] = SKIN
    kinds[np.concatenate(model.eyeballs)] = EYE
    kinds[np.append(model.parts["teeth_upper"], model.parts["teeth_lower"])] = TOOTH
    ball, top, corner = model.mean[model.parts["eye_l"]], at["sci_l"], at["ch_l"]
    brow = [[at["en_l"][0] - 4, top[1], top[2] - 8], top - [0, 0, 4], at["fz_l"] + [0, 0, 2]]
    return Features(
        np.array([at["ls"], at["cph_l"], (at["cph_l"] + corner) / 2 + [0, 0, 1], corner]),
        np.array([at["li"], (at["li"] + corner) / 2 - [0, 0, 2.6], corner]),
        np.array(brow),
        np.array([at["en_l"], at["ps_l"], at["ex_l"]]),
        np.array([ball[:, 0].mean(), ball[:, 1].min(), ball[:, 2].mean()]),
        float(at["tr"][2]),
        kinds,
    )


class Looks:
    """One person's colouring, drawn at random."""

    def __init__(self, features: Features, rng: np.random.Generator) -> None:
        self._features, self._noise = features, rng.normal(size=(24, 24, 24)).astype(np.float32)
        darkness = rng.beta(1.0, 2.0)
        self._skin = (_FAIR + darkness * (_DARK - _FAIR)) * rng.normal(1.0, 0.02, 3)
        self._lips = self._skin * (1.0 - rng.uniform(0.5, 1.3) * np.array([0.1, 0.3, 0.24]))
        self._hair = np.array([0.42, 0.31, 0.2]) * rng.uniform(0.12, 1.0 - 0.8 * darkness)
        self._iris = _BLUE if rng.random() > 0.7 + darkness else _BROWN
        self._lip_margins, self._brow_lift = rng.normal(0.0, 0.5, 2), rng.normal(0.0, 1.5)
        self._brow_width, self._brow_strength = rng.uniform(2.5, 5.0), rng.uniform(0.5, 0.95)
        self._blotches = rng.uniform(0.4, 1.4)
        self._stubble: float = max(rng.uniform(-0.7, 0.3), 0.0)
        self._hairline = features.hairline + rng.normal(0.0, 8.0)
        self.hair_depth = rng.uniform(0.0, 18.0)

    def hairiness(self, places: Floats) -> Floats:
        """(N,) from 0 to 1. The line falls from the forehead, round the ear, to the nape."""
        behind, eyes = places[:, 1] - self._features.pupil[1], self._features.pupil[2]
        heights = [self._hairline, self._hairline - 8, eyes + 25, eyes + 22, eyes - 55]
        return smoothstep(places[:, 2] - np.interp(behind, [0, 25, 48, 105, 135], heights), -3, 6)

    def __call__(self, places: Floats, kinds: Ints) -> Floats:
        """(N, 3) sRGB."""
        colours = self._skin_colours(places)
        from_pupil = lengths(np.abs(places[:, ::2]) - np.abs(self._features.pupil[::2]))
        eyes = _mixed(np.array([0.8, 0.76, 0.73]), self._iris, _within(from_pupil, _IRIS_RADIUS))
        eyes = _mixed(eyes, np.zeros(3), _within(from_pupil, _PUPIL_RADIUS))
        others = [eyes, np.array([0.88, 0.84, 0.74]), self._lips * [0.8, 0.62, 0.62]]
        return np.select([kinds[:, None] == kind for kind in (EYE, TOOTH, FLESH)], others, colours)

    def _skin_colours(self, places: Floats) -> Floats:
        features, (x, y, z) = self._features, (np.abs(places[:, 0]), *places.T[1:])
        coarse, middling, fine = (self._mottling(places / size) for size in (13.0, 4.3, 1.4))
        blotches = np.outer(coarse, [0.02, 0.04, 0.04]) + 0.03 * (middling + fine)[:, None]
        colours = self._skin * (1.0 + self._blotches * blotches)
        is_front = _within(y, features.pupil[1] + 30.0)
        beard = _within(z + 0.2 * x, features.upper_lip[0, 2] + 8, 14) * _within(y, 0.0, 10.0)
        colours = _mixed(colours, self._hair, (1.0 + 0.5 * fine) * beard * self._stubble)

        top, bottom = _height(features.upper_lip, x), _height(features.lower_lip, x)
        lips = _within(z, top + self._lip_margins[0], 0.9) * _within(x, features.upper_lip[-1, 0])
        lips *= _within(-z, self._lip_margins[1] - bottom, 1.2) * is_front
        colours = _mixed(colours, self._lips * (1.0 + 0.04 * fine[:, None]), lips)

        inner, outer = features.brow[[0, -1], 0]
        widths = self._brow_width * np.interp(x, [inner, outer - 12, outer], [1.0, 0.85, 0.35])
        brow = _within(np.abs(z - _height(features.brow, x) - self._brow_lift), widths, 1.6)
        brow *= _within(x, outer, 3.0) * _within(-x, -inner, 4.0) * is_front
        colours = _mixed(colours, self._hair, self._brow_strength * brow * (1.0 + 0.25 * fine))

        inner, outer = features.upper_lid[[0, -1], 0]
        lashes = is_front * _within(np.abs(z - _height(features.upper_lid, x) - 0.6), 1.2, 0.8)
        lashes *= _within(x, outer + 0.5) * _within(-x, -inner - 3.0, 3.0)
        colours = _mixed(colours, 0.4 * self._hair, 0.8 * lashes)
        return _mixed(colours, self._hair * (1.0 + 0.25 * fine[:, None]), self.hairiness(places))

    def _mottling(self, cells: Floats) -> Floats:
        return ndimage.map_coordinates(self._noise, cells.T % 23.0, order=1)


def _height(line: Floats, x: Floats) -> Floats:
    return PchipInterpolator(line[:, 0], line[:, 2])(x.clip(line[0, 0], line[-1, 0]))


def _within(values: Floats, limit: Floats | float, blur: float = 0.5) -> Floats:
    return smoothstep(values - limit, blur, -blur)


def _mixed(under: Floats, over: Floats, shares: Floats) -> Floats:
    return under + shares.clip(0.0, 1.0)[:, None] * (over - under)
