"""What a head measures, and where that puts it among people of its character."""

from functools import cached_property

from ..geometry import Floats
from ..model import USUAL, Character, MorphableModel
from .blending import components_of, with_components
from .characters import recast
from .measuring import measurement_operator
from .posture import oversize
from .statistics import MeasurementStatistics, measurement_statistics


class Readings:
    """A head's measurements, percentiles and components, as its sliders show them.

    Arrays follow the order of the measurement operator's keys.
    """

    def __init__(
        self, model: MorphableModel, vertices: Floats, character: Character, side: str | None
    ) -> None:
        self.model, self.vertices, self.character, self.side = model, vertices, character, side
        self.operator = measurement_operator(model, side)
        self.values = self.operator.measure(vertices)
        self._scales = self.operator.scales(oversize(model, vertices, character))

    @cached_property
    def percentiles(self) -> Floats:
        return self._statistics.percentiles(self.values / self._scales)

    @cached_property
    def components(self) -> Floats:
        return components_of(self.model, self._as_usual)

    @property
    def _as_usual(self) -> Floats:
        """The head at the usual character, which is the one that the components describe."""
        return recast(self.model, self.vertices, self.character, USUAL)

    @property
    def _statistics(self) -> MeasurementStatistics:
        return measurement_statistics(self.model).of(self.character)

    def value_at(self, key: str, percentile: float) -> float:
        index = self.operator.index(key)
        return self._scales[index] * self._statistics.value_at(index, percentile)

    def with_component(self, index: int, value: float) -> Floats:
        """The vertices with that one of the `components` at the value, in standard deviations."""
        coefficients = self.components.copy()
        coefficients[index] = value
        changed = with_components(self.model, self._as_usual, coefficients)
        return recast(self.model, changed, USUAL, self.character)
