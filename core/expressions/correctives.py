"""Corrective keys, which take back what a mixture of the other keys overdoes."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from ..geometry import Floats
from .poses import Pose, both_sides


@dataclass(frozen=True)
class Corrective:
    """Its weight is the sum of the other keys' weights times their `gains`, less the `threshold`,
    and clamped to between 0 and 1."""

    gains: Pose
    threshold: float
    recipe: Pose  # the mixture of keys that gives its shape
    contact: str = ""  # "lips", "Left" or "Right": the rims that it keeps from crossing
    probe: Pose | None = None  # a usual pose in which they would, which sets its size on a head


def _lids(side: str) -> Corrective:
    """The upper lid stops where it meets the lower. A gain is the share of the eye that a key
    shuts."""
    gains = {"eyeBlink": 1.0, "eyeSquint": 0.3, "cheekSquint": 0.1, "eyeLookDown": 0.24}
    probe = {"eyeBlink": 1.0, "eyeSquint": 0.6, "cheekSquint": 0.4, "eyeLookDown": 0.4}
    return Corrective(
        {name + side: gain for name, gain in (gains | {"eyeWide": -0.33}).items()},
        1.0,
        {f"eyeBlink{side}": -1.0},
        side,
        {name + side: weight for name, weight in probe.items()},
    )


# The lower lip pushes the upper one. A gain is how far a key closes the middle of the starter
# head's lips, in cm. They may press into each other by the threshold, which keeps them sealed.
_LIPS = Corrective(
    both_sides(
        {"mouthSmile": 0.14, "mouthPress": 0.11, "mouthUpperUp": -0.39, "mouthLowerDown": -0.36},
        jawOpen=-3.2,
        mouthClose=3.2,
        mouthFunnel=-1.0,
        mouthPucker=0.24,
        mouthLeft=0.14,
        mouthRight=0.14,
        mouthRollLower=0.32,
        mouthRollUpper=0.12,
        mouthShrugLower=0.5,
        mouthShrugUpper=-0.35,
    ),
    0.06,
    {"mouthShrugUpper": 1.7, "mouthShrugLower": -0.8},
    "lips",
    both_sides({"mouthSmile": 0.5}, mouthRollLower=0.3, mouthShrugLower=0.3),
)
# Both keys narrow the lips and push them out, and lips go only so far.
_ROUNDING = Corrective(
    {"mouthFunnel": 1.0, "mouthPucker": 1.0}, 1.0, {"mouthFunnel": -0.15, "mouthPucker": -0.55}
)
CORRECTIVES = {
    "corrective_lidsLeft": _lids("Left"),
    "corrective_lidsRight": _lids("Right"),
    "corrective_lips": _LIPS,
    "corrective_rounding": _ROUNDING,
}


def corrective_weights(weights: Mapping[str, ArrayLike]) -> dict[str, Floats]:
    """Each corrective key's weights, from the other keys' by name: (N,) for a take, or numbers.

    A name may be in any case, as a Take's are in lower case. A key that is not given counts as 0.
    """
    given = {name.lower(): np.asarray(own, np.float64) for name, own in weights.items()}
    zeros = np.zeros(np.broadcast_shapes(*(own.shape for own in given.values())))
    return {
        name: np.clip(
            sum(gain * given.get(key.lower(), zeros) for key, gain in own.gains.items())
            + (zeros - own.threshold),
            0.0,
            1.0,
        )
        for name, own in CORRECTIVES.items()
    }
