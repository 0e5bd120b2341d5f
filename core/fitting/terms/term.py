"""What every term is."""

from collections.abc import Sequence
from typing import Protocol

from ...model import Observation, joined
from ..estimate import Estimate


class Term(Protocol):
    def observe(self, estimate: Estimate) -> Observation:
        """What it sees of the estimate's shape, in that shape's frame, linearised there.

        A solver minimises the squares of the residuals over their noise.
        """


def observe_all(terms: Sequence[Term], estimate: Estimate) -> Observation:
    return joined([term.observe(estimate) for term in terms])
