"""The shapes that a head in pictures may take: one identity, and an expression in each."""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from scipy import sparse

from ..fitting import anatomy_of, rbf_basis
from ..geometry import Floats
from ..model import MorphableModel
from ..runtime import product

_SWELLING_MM = 1.0  # the spread of each smooth swelling that the model's own people lack
# An expression's cost for each mm that it moves the face, as an RMS. The L1 weight keeps those that
# are not there at 0, and the L2 weight keeps the others moderate.
_L1_WEIGHT, _L2_WEIGHT = 8.0, 2.0
_LEAST_MOTION_MM = 0.3  # of that RMS: no expression is free, however small a part it moves
# No point of the detector's tells these from the shape of the face.
_UNSEEN = ("tongue", "cheekPuff", "jawForward", "mouthClose", "mouthRoll", "mouthShrug")


@dataclass(frozen=True, eq=False)
class PhotoSpace:
    model: MorphableModel
    identity: Floats  # (3 V, K) mm for each standard deviation. The model's own come first.
    names: tuple[str, ...]
    expressions: Floats  # (3 V, E)
    l1_weights: Floats  # (E,)
    l2_weights: Floats

    def neutral(self, coefficients: Floats) -> Floats:
        offsets = product(self.identity, coefficients.astype(np.float32))
        return self.model.mean + offsets.reshape(-1, 3)

    def offsets(self, weights: Floats) -> Floats:
        return product(self.expressions, weights.astype(np.float32)).reshape(-1, 3)

    def design(self, jacobian: sparse.csr_array) -> tuple[Floats, Floats]:
        """Derivatives by the vertices, as derivatives by the identity and by the expression."""
        single = jacobian.astype(np.float32)  # or the whole basis would be converted
        return single @ self.identity, single @ self.expressions


@lru_cache(maxsize=2)
def photo_space(model: MorphableModel) -> PhotoSpace:
    identity = np.concatenate([model.basis, _SWELLING_MM * rbf_basis(model).basis], axis=2)
    names = tuple(name for name in model.expressions if not name.startswith(_UNSEEN))
    offsets = np.array([model.expressions[name] for name in names], np.float32)
    offsets, anatomy = offsets.reshape(len(names), *model.mean.shape), anatomy_of(model)
    squares = np.average(np.square(offsets).sum(axis=2), 1, anatomy.areas * anatomy.face)
    motions = np.sqrt(squares).clip(_LEAST_MOTION_MM)
    return PhotoSpace(
        model,
        identity.reshape(model.mean.size, -1).astype(np.float32),
        names,
        np.ascontiguousarray(offsets.reshape(len(names), model.mean.size).T),
        _L1_WEIGHT * motions,
        _L2_WEIGHT * motions,
    )
