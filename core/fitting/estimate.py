"""A fit so far: the pose and the shape."""

from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np

from ..geometry import Bools, Floats, Similarity
from ..model import MorphableModel


@dataclass(frozen=True)
class Estimate:
    pose: Similarity
    coefficients: Floats
    shape: Floats  # the model's instance of them, or a surface that began as that
    expression: Mapping[str, float] = field(default_factory=dict)  # the weights within `shape`
    hidden: Bools | bool = False  # (V,) under hair or clothes
    saw_colour: bool = False  # whether a face in the scan's colours has guided it
    saw_lips: bool = False  # whether their line on the scan has

    @property
    def vertices(self) -> Floats:
        return self.pose.apply(self.shape)

    @classmethod
    def mean_of(cls, model: MorphableModel) -> "Estimate":
        return cls(Similarity(), np.zeros(model.component_count), model.mean)
