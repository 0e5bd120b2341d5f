"""A probabilistic PCA of the vertices' colours, with a mean texture for the detail between them."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy import linalg

from ..geometry import Floats, Rebuilt, frozen
from ..runtime import HeadMorphError, brief_repr, gram, product

_INDEPENDENT_VERTICES = 60  # neighbours share their errors, so more tell no more
_CAST_SD, _LEAST_NOISE_VARIANCE = 0.1, 1e-4  # in sRGB: of the light's tint, and of 8-bit pictures


@dataclass(frozen=True, eq=False)
class Colouring(Rebuilt):
    """How the sRGB colours of a model's vertices vary, from 0 to 1.

    Raises HeadMorphError if the arrays are not finite, or their shapes do not agree.

    Attributes:
        mean: The (V, 3) mean colours.
        basis: The (V, 3, K) change for one standard deviation of each component.
        noise_variance: The variance that the components leave unexplained.
        texture: The mean as (S, S, 3) bytes, whose first row is at v = 0.
    """

    mean: Floats
    basis: Floats
    noise_variance: float = 0.0
    texture: NDArray[np.uint8] | None = None

    __repr__ = brief_repr

    def __post_init__(self) -> None:
        object.__setattr__(self, "mean", frozen(self.mean, np.float32))
        object.__setattr__(self, "basis", frozen(self.basis, np.float32))
        is_sound = np.isfinite(self.mean).all() and np.isfinite(self.basis).all()
        is_sound &= self.basis.shape[:-1] == self.mean.shape
        if self.texture is not None:
            object.__setattr__(self, "texture", frozen(self.texture, np.uint8))
            is_sound &= self.texture.size > 0 and self.texture.shape[2:] == (3,)
        if not is_sound:
            raise HeadMorphError("The model is inconsistent: its colours are unsound.")

    def sample(self, rng: np.random.Generator) -> Floats:
        """The (V, 3) colours of a random member of the population."""
        coefficients = rng.standard_normal(self.basis.shape[2])
        return (self.mean + product(self.basis, coefficients)).clip(0.0, 1.0)

    def completed(self, colours: Floats) -> Floats:
        """The most probable (V, 3) colours, given those that are not NaN, in any tint of light."""
        known = np.flatnonzero(~np.isnan(colours[:, 0]))
        casts = np.broadcast_to(_CAST_SD * np.eye(3, dtype=np.float32), (len(colours), 3, 3))
        basis = np.concatenate([self.basis, casts], axis=2)
        design = basis[known].reshape(-1, basis.shape[2]).astype(np.float64)
        noise = max(self.noise_variance, _LEAST_NOISE_VARIANCE)
        noise *= max(len(known) / _INDEPENDENT_VERTICES, 1.0)
        seen = product((colours - self.mean)[known].ravel(), design)
        coefficients = linalg.solve(gram(design) + noise * np.eye(len(seen)), seen, assume_a="pos")
        return (self.mean + product(basis, coefficients.astype(np.float32))).clip(0.0, 1.0)
