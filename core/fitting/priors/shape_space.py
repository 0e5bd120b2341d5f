"""The shapes that a fit may take: the model's, with expressions and a generic smooth basis."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property, lru_cache

import numpy as np
from scipy import linalg

from ...expressions import touching_lips
from ...geometry import Floats, Similarity
from ...model import MorphableModel, Region, region_everywhere
from ...runtime import gram
from ..anatomy import anatomy_of
from ..estimate import Estimate
from .rbf_basis import rbf_basis

# An expression's cost, in mm by the root of its weighted squared displacement. An L1 weight keeps
# those that are not there at 0, and an L2 weight keeps the others moderate.
_L1_WEIGHT, _L2_WEIGHT = 2.0, 4.0
_SEAL_WEIGHT = 1000.0  # mm^2 of skin: expressions then part closed lips by under half a mm
_HELD = -1e7  # an L1 weight so far below 0 that its expression stays at 1


@dataclass(frozen=True, eq=False)
class ShapePrior:
    """The energy c @ precision @ c on a model's coefficients.

    As many last ones as there are `l1_weights` stay between 0 and 1, and cost that much a unit.
    """

    model: MorphableModel
    precision: Floats  # (K, K)
    l1_weights: Floats = field(default_factory=lambda: np.zeros(0))


@dataclass(frozen=True, eq=False)
class ShapeSpace:
    """A model with further regions. The last has the weights of `expressions`, if there are any."""

    base: MorphableModel
    added: tuple[Region, ...] = ()
    expressions: tuple[str, ...] = ()
    sealed: bool = False  # whether the lips keep together

    @cached_property
    def model(self) -> MorphableModel:
        regions = (*self.base.regions, *self.added)
        return replace(self.base, regions=regions, expressions={}) if self.added else self.base

    @cached_property
    def _sizes(self) -> Floats:
        anatomy, offsets = anatomy_of(self.base), self.model.regions[-1].basis
        return np.sqrt((anatomy.areas * anatomy.salience) @ np.square(offsets).sum(axis=1))

    @cached_property
    def _parting(self) -> Floats:
        """(K, K) the mean squared gap that the expressions open between the lips."""
        parting = np.zeros((self.model.component_count,) * 2)
        if "jawOpen" in self.base.expressions and len(pairs := touching_lips(self.base)[0]):
            heights, own = self.model.regions[-1].basis[:, 2], slice(-len(self.expressions), None)
            parting[own, own] = gram(heights[pairs[:, 0]] - heights[pairs[:, 1]]) / len(pairs)
        return parting

    def prior(self, identity: Floats, held: Collection[str] = ()) -> ShapePrior:
        """`identity` is the precision of the components before the expressions. Those that are
        `held` stay at full strength."""
        if not self.expressions:
            return ShapePrior(self.model, identity)
        precision = linalg.block_diag(identity, np.diag(_L2_WEIGHT * self._sizes))
        if self.sealed:
            precision += _SEAL_WEIGHT * self._parting
        l1_weights = _L1_WEIGHT * self._sizes
        is_held = [name in held for name in self.expressions]
        return ShapePrior(self.model, precision, np.where(is_held, _HELD, l1_weights))

    def estimate(self, expression: Mapping[str, float], like: Estimate | None = None) -> Estimate:
        """The mean, or the pose and identity of `like`, with that expression."""
        coefficients = np.zeros(self.model.component_count)
        if like is not None:
            identity = slice(self.base.component_count)
            coefficients[identity] = like.coefficients[identity]
        first = len(coefficients) - len(self.expressions)
        coefficients[first:] = [expression.get(name, 0.0) for name in self.expressions]
        pose = Similarity() if like is None else like.pose
        return Estimate(pose, coefficients, self.model.instance(coefficients))

    def leaving(self, estimate: Estimate) -> Estimate:
        """With the plain model's coefficients alone, and the expressions by name."""
        weights = estimate.coefficients[self.model.component_count - len(self.expressions) :]
        expression = dict(zip(self.expressions, weights.tolist(), strict=True))
        coefficients = estimate.coefficients[: self.base.component_count]
        return replace(estimate, coefficients=coefficients, expression=expression)


@lru_cache(maxsize=6)
def shape_space(
    model: MorphableModel,
    names: tuple[str, ...] = (),
    *,
    rbf_augmented: bool = False,
    sealed: bool = False,
) -> ShapeSpace:
    regions = [rbf_basis(model)] if rbf_augmented else []
    if names:
        regions.append(
            region_everywhere("expressions", np.stack([model.expressions[n] for n in names], 2))
        )
    return ShapeSpace(model, tuple(regions), tuple(names), sealed)
