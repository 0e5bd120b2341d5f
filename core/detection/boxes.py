"""Where faces may be in a picture, by BlazeFace."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from scipy import special

from ..geometry import Floats, Pyramid
from .crops import Crop, as_complex
from .weights import network

_STRIDE = 4  # pixels of the network's input between its anchors
_LEAST_SCORE = 0.4  # low, since the face mesh has the last word
_LYING_PENALTY = 0.15  # a turned head scores as well on its side, and most heads are upright
_MARGIN = 1.5  # the face mesh was trained on crops this much wider than the face
_SAME_FACE = 0.25  # in crop widths: nearer than this, two boxes are of one face
_SAME_HEAD, _PART_OF_HEAD = 0.65, 0.6  # a box this near, and this much smaller, is of its head
_CLOSER = 2.5  # in boxes: a view in which the network sees a face best
_TILE_OVERLAP = 0.25  # of a tile: more than the size of a face that a wider view would miss
_LEAST_TILE_PIXELS = 160  # the faces that are left to find in a smaller tile are too small to use
_QUARTER_TURNS = (1, 1j, -1j, -1)


@dataclass(frozen=True, eq=False)
class Box:
    crop: Crop  # with the eyes level
    score: float
    nose: Floats  # (2,)

    def explains(self, other: "Box") -> bool:
        """Whether the other is the same face again, or a part of this head such as its ear."""
        ours, theirs = abs(self.crop.across), abs(other.crop.across)
        reach = _SAME_HEAD if theirs < _PART_OF_HEAD * ours else _SAME_FACE
        return abs(self.crop.middle - other.crop.middle) < reach * max(ours, theirs)


def searches(picture: Pyramid) -> Iterator[list[Crop]]:
    """Ever more thorough: upright; any way up; filling the frame or leaning; and small."""
    (width, height), side = picture.size.tolist(), float(picture.size.max())
    middle = complex(width, height) / 2
    yield [Crop(middle, side)]
    yield [Crop(middle, side * turn) for turn in _QUARTER_TURNS]
    yield [Crop(middle, side * turn * zoom) for turn in _QUARTER_TURNS for zoom in (2, 1j**0.5)]
    for tile in side * np.array([0.4, 0.16]):
        if tile < _LEAST_TILE_PIXELS:
            return
        columns, rows = _tile_middles(width, tile), _tile_middles(height, tile)
        for turn in _QUARTER_TURNS[: 4 if tile > side / 4 else 3]:
            yield [Crop(complex(x, y), tile * turn) for y in rows for x in columns]


def _tile_middles(length: float, tile: float) -> Floats:
    steps = int(np.ceil((length - tile) / (1.0 - _TILE_OVERLAP) / tile))
    return np.linspace(tile, 2 * length - tile, max(1, steps + 1)) / 2


def closer_views(box: Box) -> list[Crop]:
    return [Crop(box.crop.middle, _CLOSER * abs(box.crop.across) * turn) for turn in _QUARTER_TURNS]


def boxes_in(picture: Pyramid, view: Crop) -> list[Box]:
    detector = network("faces")
    cut = view.cut(picture, detector.pixels, padded=True)
    (offsets,), (logits,) = detector(2.0 * cut[None] - 1.0)
    scores = special.expit(logits[:, 0])
    found = np.flatnonzero(scores > _LEAST_SCORE)
    anchors = _STRIDE * (np.column_stack(np.divmod(found, detector.pixels // _STRIDE)[::-1]) + 0.5)
    # Each has a middle, a size, two eyes, a nose, a mouth and two ears.
    pairs = offsets[found].reshape(len(found), 8, 2)
    pixels = view.pixels((pairs + anchors[:, None]) / detector.pixels)
    places = as_complex(pixels)
    upright = np.exp(1j * np.angle(places[:, 5] - places[:, 2:4].mean(axis=1))) / 1j
    widths = _MARGIN * abs(view.across) * pairs[:, 1].max(axis=1) / detector.pixels
    crops = map(Crop, places[:, 0], widths * upright)
    belief = scores[found] - _LYING_PENALTY * (np.abs(np.angle(upright)) > np.pi / 4)
    return distinct(list(map(Box, crops, belief.tolist(), pixels[:, 4])))


def distinct(boxes: list[Box]) -> list[Box]:
    """The likeliest box of each face, likeliest first."""
    kept: list[Box] = []
    for box in sorted(boxes, key=lambda box: -box.score):
        if not any(likelier.explains(box) for likelier in kept):
            kept.append(box)
    return kept
