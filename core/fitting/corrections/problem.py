"""What a correction's recipe is given, and how far around itself a correction reaches."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ...estimation import ElasticBody, ElasticSpace, Estimate
from ...geometry import Bools, Floats, Similarity, cell_means, point_tree, smoothstep
from ...model import MorphableModel
from .pins import Pins

# A correction reaches this many mm, and so many more for each mm that it moves the skin. The skin
# is then stretched by under a third.
_LEAST_REACH_MM, _REACH_PER_MM = 14.0, 4.0
_CORE = 0.55  # of the reach: within it the scan counts fully, and beyond it fades
_SAME_REACH_MM = 2.0  # points whose reaches are this alike share one search
_CREASE_DEGREES = 116.0  # past the folds that a fit leaves, and short of the 120 of a crease
_BENDING = 30.0  # the plate then outweighs the springs over about 15 mm


@dataclass(frozen=True, eq=False, kw_only=True)
class Correction:
    """All is in the frame of the cut head, in mm."""

    model: MorphableModel
    before: Floats  # (V, 3) the head as it was
    start: Floats  # (V, 3) the same, with the frozen vertices where they must end
    expression: Floats  # (V, 3) what `before` has beyond its rest shape
    pins: Pins
    frozen: Bools  # (V,)
    influence: Floats  # (V,) 1 near a correction, and 0 where the skin stays as it is

    @cached_property
    def held(self) -> Bools:
        """(V,) the vertices that stay. An eyeball or a tooth may move if any of it is reached."""
        model = self.model
        of_piece = cell_means(model.pieces, self.influence[:, None])[model.pieces, 0]
        return self.frozen | (np.where(model.loose, of_piece, self.influence) == 0.0)

    def unfolded(self, shape: Floats) -> Floats:
        """The shape, with its displacement smoothed where that folds the head or its rest shape."""
        starts = [self.start, self.start - self.expression]
        moves = self.model.creases.repaired_offsets(starts, shape - self.start, _CREASE_DEGREES)
        return self.start + moves * ~self.frozen[:, None]

    def plate(self, rest: Floats, held: Bools | None = None) -> ElasticSpace:
        """The reached skin as a thin plate, which joins what is held with no step or kink."""
        held = self.held if held is None else self.held | held
        return ElasticSpace(ElasticBody(self.model, rest), np.ones(len(rest)), held, _BENDING)


def influence_around(shape: Floats, places: Floats, moves: Floats) -> Floats:
    """(V,) the influence of corrections at (N, 3) places, which move the skin by (N,) mm."""
    reaches = _SAME_REACH_MM * np.ceil((_LEAST_REACH_MM + _REACH_PER_MM * moves) / _SAME_REACH_MM)
    influence = np.zeros(len(shape))
    for reach in np.unique(reaches):
        distances = point_tree(places[reaches == reach]).query(shape, distance_upper_bound=reach)[0]
        influence = np.maximum(
            influence, smoothstep(distances.clip(max=reach), reach, _CORE * reach)
        )
    return influence


def estimate_of(shape: Floats) -> Estimate:
    return Estimate(Similarity(), np.zeros(0), shape)
