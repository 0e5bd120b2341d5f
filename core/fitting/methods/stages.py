"""How a method reports its progress."""

from collections.abc import Generator, Iterable

from ..estimate import Estimate

# The share of the method that is done, the name of the stage, and the fit so far.
Stages = Generator[tuple[float, str, Estimate], None, Estimate]


def stage(
    name: str, estimates: Iterable[Estimate], count: int, shares: tuple[float, float]
) -> Stages:
    """About `count` estimates, which take the progress from the one share to the other."""
    start, end = shares
    for done, estimate in enumerate(estimates, start=1):
        yield start + (end - start) * min(done / count, 1.0), name, estimate
    return estimate
