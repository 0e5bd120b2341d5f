"""The shapes that a fit may take: the model's, with expressions and with bumps of any face."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property, lru_cache

import numpy as np
from scipy import linalg
from scipy.spatial.distance import cdist

from ...dffd import control_mesh
from ...geometry import Floats, Similarity, lengths, smoothstep, unit
from ...model import MorphableModel, Region
from ...runtime import product
from ..anatomy import anatomy_of
from ..estimate import Estimate

_BUMP_COUNT = 130
_BUMP_REACH_MM = 100.0
# An expression's cost, by the root of its weighted squared displacement: to have any of it, to
# have much of it, and to have more on one side than the other.
_PRICE, _SPRING, _LOPSIDED = 2.0, 4.0, 12.0


@dataclass(frozen=True, eq=False)
class Space:
    """A model with further regions. The last has the weights of `expressions`, if there are any."""

    base: MorphableModel
    added: tuple[Region, ...] = ()
    expressions: tuple[str, ...] = ()

    @cached_property
    def model(self) -> MorphableModel:
        regions = (*self.base.regions, *self.added)
        return replace(self.base, regions=regions, expressions={}) if self.added else self.base

    @cached_property
    def _sizes(self) -> Floats:
        if not self.expressions:
            return np.zeros(0)
        anatomy, offsets = anatomy_of(self.base), self.model.regions[-1].basis
        return np.sqrt((anatomy.areas * anatomy.salience) @ np.square(offsets).sum(axis=1))

    @property
    def prices(self) -> Floats:
        return _PRICE * self._sizes

    def penalty(self, identity: Floats, caution: float = 1.0) -> Floats:
        """The penalty on all the components, given that on those before the expressions."""
        sides = np.array([_sideless(name) for name in self.expressions])
        twins = np.equal.outer(sides, sides) if len(sides) else np.zeros((0, 0), bool)
        lopsided = np.diag(twins.sum(axis=1)) - twins
        roots = np.sqrt(self._sizes)
        own = np.outer(roots, roots) * (_SPRING * np.eye(len(sides)) + _LOPSIDED * lopsided)
        return linalg.block_diag(identity, caution * own) if len(sides) else identity

    def estimate(self, expression: Mapping[str, float], like: Estimate | None = None) -> Estimate:
        """The mean, or the pose and identity of `like`, with that expression."""
        coefficients = np.zeros(self.model.component_count)
        if like is not None:
            coefficients[: self.base.component_count] = like.coefficients[
                : self.base.component_count
            ]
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


def _sideless(name: str) -> str:
    is_direction = name in ("jawLeft", "jawRight", "mouthLeft", "mouthRight")
    for side in () if is_direction else ("Left", "Right", "_L", "_R"):
        name = name.removesuffix(side)
    return name


@lru_cache(maxsize=6)
def space_of(model: MorphableModel, names: tuple[str, ...] = (), *, bumpy: bool = False) -> Space:
    regions = [bumps_of(model)] if bumpy else []
    if names:
        regions.append(
            _everywhere("expressions", np.stack([model.expressions[n] for n in names], 2))
        )
    return Space(model, tuple(regions), tuple(names))


@lru_cache(maxsize=2)
def bumps_of(model: MorphableModel) -> Region:
    """Smooth swellings of 1 mm all over the face.

    With them, a full cheek that the model lacks need not be met by sliding the mouth sideways.
    They are functions of space, so both lips, and what lies behind them, move together.
    """
    anatomy = anatomy_of(model)
    from_face = lengths(model.mean - anatomy.face_centre)
    density = np.where(anatomy.skin, 0.6 + 0.4 * smoothstep(from_face, 80.0, 45.0), 0.0)
    density *= (from_face < _BUMP_REACH_MM) | (not anatomy.has_face)
    centres = control_mesh(model.mesh(), _BUMP_COUNT, symmetric=anatomy.has_face, density=density)
    widths = 0.65 * np.sort(cdist(centres.vertices, centres.vertices))[:, 1:4].mean(axis=1)
    heights = np.exp(-0.5 * cdist(model.mean, centres.vertices, "sqeuclidean") / widths**2)
    directions = unit(product((heights * anatomy.areas[:, None]).T, anatomy.normals(model.mean)))
    for ball in model.eyeballs:
        depths = model.mean[ball, 1]
        heights[ball] = heights[ball[depths <= np.quantile(depths, 0.3)]].mean(axis=0)
    heights = (heights - 0.004).clip(0.0)  # a true zero further off saves the solver most of them
    return _everywhere(
        "bumps", heights[:, None].astype(np.float32) * directions.T.astype(np.float32)
    )


def _everywhere(name: str, basis: Floats) -> Region:
    return Region(name, np.arange(len(basis)), np.ones(len(basis)), basis)
