"""How the measurements vary in a model's population, and which combinations are plausible."""

from copy import copy
from functools import cached_property, partial

import numpy as np
import scipy  # loads `optimize`, which is slow to import, when it is first used
from scipy import linalg, special

from ..geometry import Floats, Ints, unit
from ..model import PUBERTY, USUAL, Character, MorphableModel, derived, face_size
from ..runtime import gram, product
from .measuring import measurement_operator

_SAMPLE_PAIRS = 600  # of opposite heads: correlations are then good to about 0.04
_USUAL = 3.0  # standard deviations: a combination rarer than this is unusual
# In standard deviations: the furthest that one measurement may go, and the finest that counts.
LIMIT = 4.0
RESOLUTION = 0.02  # standard deviations: keeps measurements that repeat each other solvable
_STYLISED_LIMIT = 30.0  # SDs: a nose four times as wide. A slip of the keys goes no further.
_SEX_NOISE = 1.0  # SDs: only the broad difference between the sexes is looked for in a model
_MOST_SEX_SHARE = 0.8  # the sexes overlap, in every direction


class MeasurementStatistics:
    """Use `measurement_statistics`. Arrays follow the order of the measurement operator's keys."""

    def __init__(self, model: MorphableModel) -> None:
        operator, count = measurement_operator(model), model.component_count
        self._model, self._sex_direction, self._sex_share = model, np.zeros(count), 0.0
        self.point_basis = (
            operator.barycentric.astype(np.float32) @ model.basis.reshape(len(model.mean), -1)
        ).reshape(-1, count)
        draws = np.random.default_rng(0).standard_normal((max(_SAMPLE_PAIRS, 2 * count), count))
        # Whitened draws and their opposites give exact statistics for a linear measurement.
        draws = linalg.qr(draws, mode="economic")[0] * np.sqrt(len(draws))
        offsets = product(draws, self.point_basis.T).reshape(len(draws), -1, 3)
        points = operator.barycentric @ model.mean
        values = np.vstack([operator.values(points + offsets), operator.values(points - offsets)])
        self.means: Floats = values.mean(axis=0)
        self.deviations: Floats = np.maximum(values.std(axis=0), 1e-6)
        scores = (values - self.means) / self.deviations
        self.correlations: Floats = gram(scores) / len(scores)
        # (M, K) how many SDs each measurement gains with each coefficient.
        self.loadings: Floats = product(scores.T, np.vstack([draws, -draws])) / len(scores)

    def of(self, character: Character) -> "MeasurementStatistics":
        """The statistics among people of that sex, age, build and ancestry."""
        return _statistics_among(self._model, character)

    def _among(self, character: Character) -> "MeasurementStatistics":
        if character == USUAL:
            return self
        model, operator, own = self._model, measurement_operator(self._model), copy(self)
        own._sex_direction, share = self._between_sexes
        # Children's faces differ little by sex, and a head of no stated sex may be of either.
        either = 4.0 * character.sex * (1.0 - character.sex) * np.interp(character.age, *PUBERTY)
        own._sex_share = share * (1.0 - float(either))
        along = self.loadings @ own._sex_direction
        covariances = self.correlations - own._sex_share * np.outer(along, along)
        narrowing = np.sqrt(covariances.diagonal().clip(1e-12))
        own.correlations = covariances / np.outer(narrowing, narrowing)
        own.loadings = self.loadings / narrowing[:, None]
        own.deviations = self.deviations * narrowing * operator.scales(face_size(model, character))
        own.means = self.means + self._averages(character) - self._averages(USUAL)
        return own

    def _averages(self, character: Character) -> Floats:
        operator = measurement_operator(self._model)
        return operator.values(operator.barycentric @ self._model.average(character))

    @cached_property
    def _between_sexes(self) -> tuple[Floats, float]:
        """The direction in the coefficients from women to men, and its variance that is so made."""
        women, men = (self._averages(Character(sex=sex)) for sex in (0.0, 1.0))
        joint = self.correlations + _SEX_NOISE**2 * np.eye(len(women))
        way = np.linalg.solve(joint, (men - women) / self.deviations) @ self.loadings
        return unit(way), min(float(way @ way) / 4.0, _MOST_SEX_SHARE)

    def confined(self, coefficients: Floats) -> Floats:
        """A draw from the whole population, as one from these people alone."""
        lost = (1.0 - np.sqrt(1.0 - self._sex_share)) * (self._sex_direction @ coefficients)
        return coefficients - lost * self._sex_direction

    def percentiles(self, values: Floats) -> Floats:
        return 100.0 * special.ndtr((values - self.means) / self.deviations)

    def value_at(self, index: int, percentile: float) -> float:
        score = np.clip(special.ndtri(percentile / 100.0), -LIMIT, LIMIT)
        return float(self.means[index] + score * self.deviations[index])

    def nearest_plausible(
        self, chosen: Ints, wanted: Floats, now: Floats, firmness: Floats, limit: float = LIMIT
    ) -> Floats:
        """The closest values to `wanted` that a head could have together; firm ones yield least.

        A head that is unusual already may stay as unusual as it is.
        """
        means, deviations = self.means[chosen], self.deviations[chosen]
        wanted, now = (wanted - means) / deviations, (now - means) / deviations
        wanted = np.clip(wanted, np.minimum(now, -limit), np.maximum(now, limit))
        joint, rarity = self._joint(chosen), partial(self._rarity, chosen)

        def yielded(log_give: float) -> Floats:
            return joint @ np.linalg.solve(joint + np.diag(np.exp(log_give) / firmness), wanted)

        allowed = max(_rarity_at(limit, len(chosen)), rarity(now)) + 1e-6
        if rarity(wanted) > allowed:
            wanted = yielded(
                scipy.optimize.brentq(lambda g: rarity(yielded(g)) - allowed, -45.0, 30.0)
            )
        return means + deviations * wanted

    def route(
        self, chosen: Ints, now: Floats, wanted: Floats, firmness: Floats
    ) -> list[tuple[bool, Floats]]:
        """The values to pass on the way to those wanted, and whether each leg is plausible."""
        wanted = self.nearest_plausible(chosen, wanted, now, firmness, _STYLISED_LIMIT)
        usual, close = self.means[chosen], 1e-4 * self.deviations[chosen]
        entry, leaving = (self.nearest_plausible(chosen, v, usual, firmness) for v in (now, wanted))
        starts_out, ends_out = (
            (np.abs(entry - now) > close).any(),
            (np.abs(leaving - wanted) > close).any(),
        )
        if starts_out and ends_out and (entry - now) @ (leaving - wanted) > 0.0:
            return [(False, wanted)]
        legs = [(False, entry), (True, leaving if ends_out else wanted), (False, wanted)]
        return legs[(not starts_out) : 2 + bool(ends_out)]

    def is_extreme(self, chosen: Ints, values: Floats) -> bool:
        scores = (values - self.means[chosen]) / self.deviations[chosen]
        return self._rarity(chosen, scores) > _rarity_at(_USUAL, len(chosen))

    def following(self, chosen: Ints, change: Floats) -> Floats:
        """(M,) how every measurement changes on average when the chosen ones do."""
        amounts = np.linalg.solve(self._joint(chosen), change / self.deviations[chosen])
        return self.deviations * (self.correlations[:, chosen] @ amounts)

    def _joint(self, chosen: Ints) -> Floats:
        return self.correlations[np.ix_(chosen, chosen)] + RESOLUTION**2 * np.eye(len(chosen))

    def _rarity(self, chosen: Ints, scores: Floats) -> float:
        return float(np.sqrt(scores @ np.linalg.solve(self._joint(chosen), scores)))


def _rarity_at(score: float, count: int) -> float:
    """The Mahalanobis distance of `count` measurements that is about as rare as one at `score`."""
    return float(score + 1.5 * (np.sqrt(count) - 1.0))


@derived
def measurement_statistics(model: MorphableModel) -> MeasurementStatistics:
    return MeasurementStatistics(model)


@derived(keep=8)
def _statistics_among(model: MorphableModel, character: Character) -> MeasurementStatistics:
    return measurement_statistics(model)._among(character)
