"""A surface that may move only as its controls take it (Ilic and Fua, section 3)."""

from dataclasses import dataclass
from functools import cached_property

from scipy import sparse

from ...dffd import control_stiffness
from ...geometry import Creases, Floats, Mesh

_MEMBRANE_WEIGHT = 0.04  # at a stiffness of 1, beside data that weigh 1 in all


@dataclass(frozen=True, eq=False)
class FreeForm:
    rest: Floats  # (V, 3)
    controls: Mesh
    weights: sparse.csr_array  # (V, C)
    creases: Creases
    stiffness: float = 1.0

    def shape(self, moves: Floats) -> Floats:
        return self.rest + self.weights @ moves

    @cached_property
    def membrane(self) -> Floats:
        """(C, C) K for the energy d @ K @ d of each axis's moves (section 3.4)."""
        count = len(self.controls.vertices)
        return self.stiffness * _MEMBRANE_WEIGHT / count * control_stiffness(self.controls)

    @cached_property
    def jacobian(self) -> sparse.csr_array:
        """(3 V, 3 C) from the controls' moves to the vertices', both flattened."""
        return sparse.csr_array(sparse.kron(self.weights, sparse.eye_array(3), format="csr"))
