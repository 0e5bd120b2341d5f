"""The keys that a clip can tell, and what is usual of each in a performance."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from ...geometry import Floats


class Usual(NamedTuple):
    spread: Any  # the standard deviation of its weight
    cost: Any  # of each unit of weight, which keeps it at 0 when it is not there
    doubt: Any  # how far a face at rest may look like this weight, in one person or another


# By the start of a key's name. A key that is not here, such as the tongue's, stays at 0. Of two
# keys that oppose each other, the cheaper is taken to be on more often.
USUAL = {
    "browDown": Usual(0.3, 0.5, 0.5),
    "browInnerUp": Usual(0.25, 4.0, 0.5),
    "browOuterUp": Usual(0.25, 15.0, 0.5),
    "cheekSquint": Usual(0.2, 2.0, 0.5),
    "eyeBlink": Usual(0.5, 4.0, 0.3),
    "eyeLook": Usual(0.3, 2.0, 0.1),
    "eyeSquint": Usual(0.2, 1.0, 0.5),
    "eyeWide": Usual(0.15, 12.0, 0.5),
    "jawLeft": Usual(0.08, 6.0, 0.3),
    "jawRight": Usual(0.08, 6.0, 0.3),
    "jawOpen": Usual(0.2, 30.0, 0.1),
    "mouthDimple": Usual(0.05, 6.0, 0.3),
    "mouthFrown": Usual(0.1, 12.0, 0.3),
    "mouthFunnel": Usual(0.1, 8.0, 0.3),
    "mouthLeft": Usual(0.1, 6.0, 0.3),
    "mouthRight": Usual(0.1, 6.0, 0.3),
    "mouthLowerDown": Usual(0.3, 0.5, 0.2),
    "mouthPress": Usual(0.06, 6.0, 0.3),
    "mouthPucker": Usual(0.25, 8.0, 0.3),
    "mouthRoll": Usual(0.12, 4.0, 0.3),
    "mouthShrug": Usual(0.12, 4.0, 0.3),
    "mouthSmile": Usual(0.35, 2.0, 0.12),
    "mouthStretch": Usual(0.08, 6.0, 0.3),
    "mouthUpperUp": Usual(0.15, 3.0, 0.2),
    "noseSneer": Usual(0.15, 2.0, 0.4),
}
_SIDES_ALIKE = 0.9  # the correlation between a key's two sides
_EYES_ALIKE = 0.98  # both eyes look the same way
_TOGETHER = {("mouthSmile", "cheekSquint"): 0.6, ("browInnerUp", "browOuterUp"): 0.5}


def usual_of(name: str) -> Usual | None:
    return next((usual for start, usual in USUAL.items() if name.startswith(start)), None)


def usuals(names: Sequence[str]) -> Usual:
    """Those keys' values, as (E,) arrays."""
    return Usual(*np.array([usual_of(name) for name in names]).T)


def covariance(names: Sequence[str]) -> Floats:
    """(E, E) of those keys' weights."""
    spreads = usuals(names).spread
    correlations = np.array([[_correlation(first, second) for first in names] for second in names])
    return correlations * np.outer(spreads, spreads)


def _correlation(first: str, second: str) -> float:
    ours, theirs = _motion(first), _motion(second)
    if ours == theirs:
        return 1.0 if first == second else _EYES_ALIKE if "Look" in ours else _SIDES_ALIKE
    return _TOGETHER.get((ours, theirs), _TOGETHER.get((theirs, ours), 0.0))


def _motion(name: str) -> str:
    """What a key has in common with its partner on the other side."""
    if name.startswith(("eyeLookIn", "eyeLookOut")):
        return f"eyeLook{'Right' if name in ('eyeLookInLeft', 'eyeLookOutRight') else 'Left'}"
    stem = name.removesuffix("Left").removesuffix("Right")
    return name if stem in ("mouth", "jaw") else stem
