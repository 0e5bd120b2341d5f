"""The colours of a person's eyes: reading them where a source shows them, and painting an eye."""

from collections.abc import Generator, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy import ndimage
from scipy.spatial.distance import cdist

from ..expressions import eyes_of
from ..geometry import Floats, Ints, best_similarity, smoothstep, unit
from ..model import MorphableModel
from .canvas import Canvas, Strip
from .sheets import Sheet
from .surfaces import IRIS_DEGREES, PUPIL_DEGREES, SURFACES

# Lengths are in the eyeball's radii, of 12 mm.
_IRIS, _PUPIL = np.sin(np.radians([IRIS_DEGREES, PUPIL_DEGREES]))
_LASHES = 0.05  # from each rim: what lies there is lid or lashes
_LEAST_OPENING, _LEAST_TEXELS = 0.3, 12  # between the rims, and bare: less shows no iris
_GAZES = np.stack(np.meshgrid(np.linspace(-0.45, 0.45, 19), np.linspace(-0.3, 0.3, 9)), -1)
_MOST_TEXELS = 3000  # tell the colours well enough
_RING, _CLEAR = (0.45, 0.85), 1.15  # of the iris' radius: clear of pupil and white, and of the iris
_LEAST_CONTRAST = 0.06  # in sRGB, of the white over the iris: a statue's eye has none
# Lids and lashes shade an eye, and a render shades it again. So it is lightened until its white is
# this light, by this much at most. The white is mostly everybody's: a source tints it with skin.
_WHITE, _GREATEST_GAIN, _OWN_WHITE_SHARE = 0.75, 1.7, 0.25
_DULLEST = 0.8  # of the usual white, in a dark picture
_TEXELS_AT_ONCE = 1 << 17  # of the atlas, which keeps a step short
_VEINS = (0.8, 0.55, 0.52)  # sRGB, towards which the white turns at the eye's equator


@dataclass(frozen=True)
class EyeColours:
    """sRGB."""

    iris: tuple[float, ...] = SURFACES["Iris"].colour
    white: tuple[float, ...] = SURFACES["Sclera"].colour


class EyeFronts:
    """A head's eyeballs, each in a frame of its own, where it is a unit ball that faces -Y."""

    def __init__(self, model: MorphableModel, vertices: Floats) -> None:
        self._eyes, self._places = eyes_of(model), np.zeros_like(vertices)
        owners = np.full(len(vertices), -1)
        for number, eye in enumerate(self._eyes):
            centre, radius = eye.sphere(model.mean)
            frame = best_similarity(vertices[eye.ball], (model.mean[eye.ball] - centre) / radius)
            own = np.concatenate([eye.ball, eye.rims])
            self._places[own], owners[eye.ball] = frame.apply(vertices[own]), number
        self._owners = owners[model.polygons.triangles[:, 0]]

    def under(self, strip: Strip) -> tuple[Ints, Floats]:
        """Which of its texels are on an eyeball, and their directions from its centre."""
        own = np.flatnonzero(self._owners[strip.triangles] >= 0)
        return own, unit(strip.barycentric[own] @ self._places)

    def colours_of(self, painted: Sequence[tuple[Strip, Floats, Floats]]) -> EyeColours | None:
        """From strips with their colours and trust. None if the eyes are shut, or blank."""
        rows = [np.empty((0, 7))]
        for strip, colours, trust in painted:
            own, directions = self.under(strip)
            texels = np.column_stack([self._owners[strip.triangles[own]], directions, colours[own]])
            rows.append(texels[(trust[own] > 0.5) & (directions[:, 1] < 0.0)])
        texels, found = np.vstack(rows), []
        for number, eye in enumerate(self._eyes):
            _, x, _, z, *_ = (own := texels[texels[:, 0] == number]).T
            top, bottom = (np.interp(x, *self._places[r, ::2].T) for r in (eye.upper, eye.lower))
            is_bare = (z < top - _LASHES) & (z > bottom + _LASHES)
            bare = own[is_bare & (top - bottom > _LEAST_OPENING)]
            bare = bare[:: len(bare) // _MOST_TEXELS + 1]
            if len(bare) >= _LEAST_TEXELS:
                found += _iris_and_white(bare[:, [1, 3]], bare[:, 4:])
        if not found:
            return None
        iris, white = np.mean(found, axis=0)
        gain = float(np.clip(_WHITE / max(white.mean(), 1e-3), 1.0, _GREATEST_GAIN))
        usual = np.array(EyeColours().white) * np.clip(gain * white.mean() / _WHITE, _DULLEST, 1.0)
        white = usual + _OWN_WHITE_SHARE * (gain * white - usual)
        return EyeColours(*(tuple(c.clip(0.0, 1.0).tolist()) for c in (gain * iris, white)))


def _iris_and_white(places: Floats, colours: Floats) -> list[Floats]:
    """One pair or none. The iris is the darkest disc, since a sitter may look anywhere."""
    lightness, spans = colours.mean(axis=1), cdist(_GAZES.reshape(-1, 2), places) / _IRIS
    # With white on both sides, as the dark corner by the nose has not.
    sides = np.sign(places[:, 0] - _GAZES.reshape(-1, 2)[:, :1]) * (np.abs(spans - 1.3) < 0.3)
    inside, left, right = (
        (part @ lightness + lightness.mean()) / (part.sum(axis=1) + 1.0)
        for part in (spans < 1.0, sides < 0.0, sides > 0.0)
    )
    spans = spans[(left + right + np.minimum(left, right) - 3.0 * inside).argmax()]
    ring, white = (spans > _RING[0]) & (spans < _RING[1]), spans > _CLEAR
    if not ring.any() or not white.any():
        return []
    ring &= places[:, 1] <= np.quantile(places[ring, 1], 0.6)  # the upper lid shades the rest
    white &= lightness >= np.quantile(lightness[white], 0.6)
    pair = np.array([np.median(colours[part], axis=0) for part in (ring, white)])
    return [pair] if (pair[1] - pair[0]).mean() > _LEAST_CONTRAST else []


def eye_colours(directions: Floats, colours: EyeColours) -> Floats:
    """(N, 3) sRGB at unit directions from the centre of an eye that faces -Y."""
    x, y, z = directions.T
    spans, turns = np.where(y < 0.0, np.hypot(x, z), 1.0), np.arctan2(z, x) / (2.0 * np.pi)
    across, noise = (spans - _PUPIL) / (_IRIS - _PUPIL), np.random.default_rng(0).normal(size=4096)

    def fibres(count: int, length: float) -> Floats:
        """So many around, each about that share of the iris long."""
        table = noise[: 16 * count].reshape(count, 16)
        places = [turns * count, across / length]
        return ndimage.map_coordinates(table, places, order=1, mode="grid-wrap")

    def mixed(under: Floats, over: Floats, shares: Floats) -> Floats:
        return under + shares[:, None] * (over - under)

    veins = smoothstep(spans + 0.04 * fibres(70, 0.25), 0.7, 1.25)
    eye = mixed(np.array(colours.white), np.multiply(_VEINS, colours.white), veins)
    front = np.flatnonzero(across < 1.06)
    across, turns = across[front], turns[front]
    # An iris is fibrous, warmer within its wavy collar, and dark at its rim.
    iris = np.outer(1.0 + 0.11 * fibres(48, 0.35) + 0.13 * fibres(190, 0.6), colours.iris)
    collar = smoothstep(across + 0.05 * fibres(26, 9.0), 0.42, 0.2)
    iris = mixed(iris, iris * [1.16, 1.02, 0.84], collar)
    iris = mixed(iris, 0.45 * iris, smoothstep(across, 0.8, 1.0))
    iris = mixed(eye[front], iris, smoothstep(across, 1.06, 0.95))
    eye[front] = mixed(iris, np.array(SURFACES["Pupil"].colour), smoothstep(across, 0.04, -0.03))
    return eye.clip(0.0, 1.0)


def plain_eye_steps(
    model: MorphableModel, size: int
) -> Generator[None, None, NDArray[np.uint8] | None]:
    """An atlas with only the eyeballs painted, or None if they have no place in one."""
    balls = np.concatenate([[], *(eye.ball for eye in eyes_of(model))])
    chosen = np.flatnonzero(np.isin(model.polygons.triangles[:, 0], balls))
    if model.uvs is None or not len(chosen) or not 0.0 <= model.uvs.min() <= model.uvs.max() <= 1.0:
        return None
    row = np.tile(np.rint(255 * np.array(EyeColours().white)).astype(np.uint8), size)
    picture, fronts = np.tile(row, size).reshape(-1, 3), EyeFronts(model, model.mean)
    for strip in Canvas(model.mesh(), Sheet(0, (0, 0), chosen), size, _TEXELS_AT_ONCE).strips():
        yield
        picture[strip.texels] = np.rint(255 * eye_colours(fronts.under(strip)[1], EyeColours()))
    return picture.reshape(size, size, 3)
