"""What minimises a sum of terms and a prior, one step at a time."""

from .gauss_newton import joint_step
from .newton import Cost, State, newton_step

__all__ = ["Cost", "State", "joint_step", "newton_step"]
