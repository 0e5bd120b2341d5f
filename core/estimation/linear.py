"""Gauss-Newton for a pose and a linear shape together (Schneider and Eisert, eq. 12 and 17)."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from ..geometry import Floats, Similarity, after_motion, similarity_jacobian
from ..runtime import product, stacked_product
from .estimate import Estimate
from .least_squares import NormalEquations
from .loads import Loads
from .recipes import Level
from .shapes import ShapeSpace, reweighted_l1
from .terms import Term

# Forming the terms' Hessian is most of a step's work, so the last one is used again. It is formed
# anew if it misjudges the cost's curvature along the step by this share. The gradient is always
# exact, so the minimum is the same.
_MISJUDGED_SHARE = 0.25


@dataclass(eq=False)
class _Memory:
    """What a space's last step worked out, for its next one."""

    unknowns: Floats = field(default_factory=lambda: np.full(1, np.nan))
    shape: Floats = field(default_factory=lambda: np.zeros((0, 3)))  # their instance
    hessian: Floats | None = None  # the terms', by all seven motions and then the unknowns


@dataclass(frozen=True, eq=False)
class LinearSpace:
    """The pose and the unknowns x of `shapes` may move.

    The prior is the level's stiffness times the identity's squared length, plus
    (x - usual) @ penalty @ (x - usual), plus a sparse penalty with the expressions' `costs`.
    """

    shapes: ShapeSpace
    motions: Callable[[Similarity], Floats]  # the (7, F) changes that a pose is allowed
    penalty: Floats | None = None  # (K, K)
    usual: Floats | float = 0.0  # (K,)
    costs: Floats = field(default_factory=lambda: np.zeros(0))  # (E,)
    # (E, E) how much each expression's weight shows that another is there, and so eases its cost.
    related: Floats = field(default_factory=lambda: np.zeros((0, 0)))
    tolerance: float = _MISJUDGED_SHARE  # of a kept Hessian: at 0, each step forms its own
    _memory: _Memory = field(default_factory=_Memory, repr=False)

    def step(self, estimate: Estimate, terms: Sequence[Term], level: Level) -> Estimate:
        """The paper's equations are multiplied through by the inverse pose. Solving in the model's
        own frame leaves the basis as it is stored."""
        model, memory, motions = self.shapes.model, self._memory, self.motions(estimate.pose)
        unknowns = self.shapes.unknowns(estimate.coefficients, estimate.expression)
        shape = self._instance(unknowns)
        loads = Loads.of(terms, replace(estimate, shape=shape))
        descent, is_fresh = loads.descent(model), False
        while True:
            if memory.hessian is None:
                memory.hessian, is_fresh = loads.hessian(model), True
            equations = self._with_prior(memory.hessian, descent, motions, unknowns, level)
            weights = unknowns[self.shapes.identity_count :]
            step = equations.step(bounds=(-weights, 1.0 - weights))
            motion, change = motions @ step[: motions.shape[1]], step[motions.shape[1] :]
            stepped = self._instance(unknowns + change)
            error = loads.curvature(motion, stepped - shape) - _along(
                memory.hessian, np.append(motion, change)
            )
            if is_fresh or abs(error) < self.tolerance * _along(equations.hessian, step):
                break
            memory.hessian = None
        coefficients, expression = self.shapes.split(unknowns + change)
        return Estimate(after_motion(estimate.pose, motion), coefficients, stepped, expression)

    def _instance(self, unknowns: Floats) -> Floats:
        memory = self._memory
        if not np.array_equal(unknowns, memory.unknowns):
            memory.unknowns, memory.shape = unknowns, self.shapes.model.instance(unknowns)
        return memory.shape

    def _with_prior(
        self, hessian: Floats, descent: Floats, motions: Floats, unknowns: Floats, level: Level
    ) -> NormalEquations:
        """The terms' equations, cut down to the (7, F) allowed motions, plus the prior's."""
        on_pose, coupling = motions.T @ hessian[:7, :7] @ motions, product(hessian[7:, :7], motions)
        hessian = np.block([[on_pose, coupling.T], [coupling, hessian[7:, 7:]]])
        descent = np.append(descent[:7] @ motions, descent[7:])
        free, count = motions.shape[1], self.shapes.identity_count
        identity = free + np.arange(count)
        hessian[identity, identity] += level.stiffness
        descent[identity] -= level.stiffness * unknowns[:count]
        descent[free + count :] -= reweighted_l1(self.costs, self.related @ unknowns[count:]) / 2
        if self.penalty is not None:
            hessian[free:, free:] += self.penalty
            descent[free:] -= product(self.penalty, unknowns - self.usual)
        return NormalEquations(hessian, descent)


def _along(hessian: Floats, step: Floats) -> float:
    return float(step @ product(hessian, step))


@dataclass(frozen=True, eq=False)
class RigidSpace:
    """Only the pose may move, by these (7, F) motions."""

    motions: Floats

    def step(self, estimate: Estimate, terms: Sequence[Term], _level: Level) -> Estimate:
        hessian, descent = np.zeros((7, 7)), np.zeros(7)
        for seen in (term.observe(estimate) for term in terms):
            moves, moments = similarity_jacobian(seen.barycentric @ estimate.shape), seen.moments()
            sums = product(
                moves.reshape(-1, 7).T,
                np.dstack([stacked_product(moments[..., :3], moves), moments[..., 3]]).reshape(
                    -1, 8
                ),
            )
            hessian, descent = hessian + sums[:, :7], descent + sums[:, 7]
        free = self.motions
        step = NormalEquations(free.T @ hessian @ free, descent @ free).step()
        return replace(estimate, pose=after_motion(estimate.pose, free @ step))
