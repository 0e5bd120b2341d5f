"""How the measurements vary in a model's population, and which combinations are plausible."""

from functools import lru_cache, partial

import numpy as np
from scipy import linalg, optimize, special

from ..geometry import Floats, Ints
from ..model import MorphableModel
from ..runtime import gram, product
from .measuring import measurement_operator

_SAMPLE_PAIRS = 600  # of opposite heads: correlations are then good to about 0.04
_USUAL = 3.0  # standard deviations: a combination rarer than this is unusual
# In standard deviations: the furthest that one measurement may go, and the finest that counts.
LIMIT = 4.0
RESOLUTION = 0.02  # standard deviations: keeps measurements that repeat each other solvable


class MeasurementStatistics:
    """Use `measurement_statistics`. Arrays follow the order of the measurement operator's keys."""

    def __init__(self, model: MorphableModel) -> None:
        operator, count = measurement_operator(model), model.component_count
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

    def percentiles(self, values: Floats) -> Floats:
        return 100.0 * special.ndtr((values - self.means) / self.deviations)

    def value_at(self, index: int, percentile: float) -> float:
        score = np.clip(special.ndtri(percentile / 100.0), -LIMIT, LIMIT)
        return float(self.means[index] + score * self.deviations[index])

    def nearest_plausible(
        self, chosen: Ints, wanted: Floats, now: Floats, firmness: Floats
    ) -> Floats:
        """The closest values to `wanted` that a head could have together; firm ones yield least.

        A head that is unusual already may stay as unusual as it is.
        """
        means, deviations = self.means[chosen], self.deviations[chosen]
        wanted, now = (wanted - means) / deviations, (now - means) / deviations
        wanted = np.clip(wanted, np.minimum(now, -LIMIT), np.maximum(now, LIMIT))
        joint, rarity = self._joint(chosen), partial(self._rarity, chosen)

        def yielded(log_give: float) -> Floats:
            return joint @ np.linalg.solve(joint + np.diag(np.exp(log_give) / firmness), wanted)

        allowed = max(_rarity_at(LIMIT, len(chosen)), rarity(now)) + 1e-6
        if rarity(wanted) > allowed:
            wanted = yielded(optimize.brentq(lambda g: rarity(yielded(g)) - allowed, -45.0, 30.0))
        return means + deviations * wanted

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


@lru_cache(maxsize=4)
def measurement_statistics(model: MorphableModel) -> MeasurementStatistics:
    return MeasurementStatistics(model)
