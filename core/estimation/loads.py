"""The terms of a fit, summed onto the vertices, and from there onto a linear shape space."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ..geometry import Floats, dot, similarity_jacobian
from ..model import MorphableModel, add_to_block, blocks_of
from ..runtime import mirrored, product, stacked_product, triangular_product, upper_gram
from .estimate import Estimate
from .terms import Term


@dataclass(frozen=True, eq=False)
class Loads:
    """A quadratic cost for each vertex by itself.

    Each row of the vertices' normal matrix is summed onto its diagonal (mass lumping). The gradient
    stays exact, so the minimum does, and the cost no longer grows with the number of data points.
    The Hessian and the descent are by the pose's seven motions, and then by a model's components.
    """

    shape: Floats  # (V, 3) where the terms were linearised
    stiffness: Floats  # (V, 3, 3) normal matrices
    pulls: Floats  # (V, 3) forces

    @classmethod
    def of(cls, terms: Sequence[Term], estimate: Estimate) -> "Loads":
        sums = np.zeros((len(estimate.shape), 12))
        for seen in (term.observe(estimate) for term in terms):
            sums += seen.barycentric.T @ seen.moments().reshape(len(seen.weights), 12)
        return cls(estimate.shape, sums.reshape(-1, 3, 4)[..., :3].copy(), sums[:, 3::4].copy())

    def descent(self, model: MorphableModel) -> Floats:
        on_shape, pulls = np.zeros(model.component_count), self.pulls.astype(np.float32)
        for block in blocks_of(model, dot(pulls, pulls) > 0.0):
            rows = block.basis.reshape(-1, len(block.columns))
            on_shape[block.columns] += product(pulls[block.vertices].ravel(), rows)
        moments = product(self.shape.T, self.pulls)
        torque, force = (moments - moments.T)[[1, 2, 0], [2, 0, 1]], np.einsum("vi->i", self.pulls)
        return np.concatenate([[moments.trace()], torque, force, on_shape])

    def hessian(self, model: MorphableModel) -> Floats:
        count, size = len(self.shape), model.component_count
        is_pulled = np.einsum("vii->v", self.stiffness) > 1e-6
        stiffness, moves = self.stiffness[is_pulled], similarity_jacobian(self.shape[is_pulled])
        roots, forces = np.zeros((count, 3, 3), np.float32), np.zeros((count, 3, 7), np.float32)
        roots[is_pulled] = _upper_roots(stiffness + 1e-9 * np.eye(3))
        forces[is_pulled] = resisting = stacked_product(stiffness, moves)
        on_pose = product(moves.reshape(-1, 7).T, resisting.reshape(-1, 7))
        coupling, upper = np.zeros((size, 7)), np.zeros((size, size), np.float32)
        for block in blocks_of(model, is_pulled):
            own = forces[block.vertices].reshape(-1, 7)
            coupling[block.columns] += product(block.basis.reshape(len(own), -1).T, own)
            rows = triangular_product(roots[block.vertices], block.basis, is_pulled[block.vertices])
            add_to_block(upper, block.columns, upper_gram(rows))
        return np.block([[on_pose, coupling.T], [coupling, mirrored(upper)]])

    def curvature(self, motion: Floats, offsets: Floats) -> float:
        """What `hessian` would give along a (7,) motion with (V, 3) offsets, without forming it."""
        turning = motion[0] * np.eye(3) + np.cross(motion[1:4], np.eye(3))
        moves = offsets + product(self.shape, turning) + motion[4:]
        return float(np.einsum("vi,vij,vj->", moves, self.stiffness, moves))


def _upper_roots(matrices: Floats) -> Floats:
    """Cholesky's factors of (N, 3, 3) matrices, all at once."""
    rest, roots = matrices.transpose(1, 2, 0).copy(), np.zeros((3, 3, len(matrices)))
    for row in range(3):
        roots[row, row:] = rest[row, row:] / np.sqrt(np.maximum(rest[row, row], 1e-12))
        rest -= roots[row, :, None] * roots[row]
    return roots.transpose(2, 0, 1)
