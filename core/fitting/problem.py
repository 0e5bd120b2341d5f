"""What a recipe is given, and what its readings add. All is in the frame where the fit starts."""

from collections.abc import Callable, Hashable
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, Self, TypeVar

import numpy as np

from ..estimation import FreeFormSpace
from ..geometry import Floats, Similarity
from ..model import USUAL, MorphableModel
from ..runtime import Notice
from .anatomy import Anatomy, anatomy_of
from .features import Features
from .initial import Start
from .locks import free_motions, held_parameters
from .options import FitOptions
from .settings import Settings
from .target import ScanColours, Target
from .terms import LandmarkConstraints, Matcher, Unexplained

Value = TypeVar("Value")


@dataclass(frozen=True, eq=False, kw_only=True)
class Problem:
    model: MorphableModel  # at the age that is taken, and at an adult's size
    adult: MorphableModel  # as it was given
    target: Target
    start: Start
    options: FitOptions = field(default_factory=FitOptions)
    settings: Settings = field(default_factory=Settings)
    constraints: LandmarkConstraints | None = None
    colours: ScanColours | None = None
    # The rest is found by readings.
    age: float = USUAL.age
    hair: Floats | float = 0.0  # (V,) 1 under hair or clothes
    inliers: Floats | float = 1.0  # (V,) near 0 where the scan is noise
    features: Features = field(default_factory=Features)
    identity: Floats | None = None  # the coefficients, from while the population's prior held
    ears: tuple[Matcher, ...] = ()  # those that the scan shows
    before_ears: Floats | None = None  # (V, 3) the shape before they were fitted
    missed: Unexplained | None = None  # what the finished skin leaves of the scan
    free_form: FreeFormSpace | None = None  # once controls have been bound
    notices: tuple[Notice, ...] = ()

    @property
    def anatomy(self) -> Anatomy:
        return anatomy_of(self.model)

    @cached_property
    def weights(self) -> Floats:
        """(V,) how much the scan counts at each vertex: 0 where it is excluded or covered."""
        covered = np.maximum(self.hair, self.features.covered)
        return self.options.vertex_weights(self.model) * (1.0 - covered) * self.inliers

    @property
    def motions(self) -> Callable[[Similarity], Floats]:
        """A function from a pose to the (7, F) changes of it that the locks allow."""
        held, axes = held_parameters(self.options.locks), self.start.pose.rotation
        return lambda pose: free_motions(held, axes @ pose.rotation)

    def outward_target(self, vertices: Floats) -> Target:
        """The target with its normals facing like those of a head that lies roughly on it."""
        return self.target.facing_like(*self.anatomy.probe(vertices))

    def noting(self, *notices: Notice) -> Self:
        return replace(self, notices=(*self.notices, *notices))

    def cached(self, key: Hashable, make: Callable[[], Value]) -> Value:
        """What a term keeps from step to step, such as a search tree, until the next reading."""
        if key not in self._cache:
            self._cache[key] = make()
        return self._cache[key]

    @cached_property
    def _cache(self) -> dict[Hashable, Any]:
        return {}
