"""A module for each paper, and `auto`: short lists of priors, terms and solvers."""

from .by_name import BY_NAME
from .detail import believable, detail_steps
from .problem import Problem

__all__ = ["BY_NAME", "Problem", "believable", "detail_steps"]
