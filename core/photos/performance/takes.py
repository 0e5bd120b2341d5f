"""From the solved frames to a take that is steady, has whole blinks, and bridges its gaps."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.spatial.transform import Rotation

from ...expressions import EYE_BONES
from ...formats import Take
from ...geometry import Floats, best_similarity, lengths, smoothstep
from ...model import MorphableModel
from .blinks import BLINKS
from .smoothing import steadied

_PARTS = (("jaw", "mouth"), ("eye",), ("brow", "cheek", "nose"))  # each is steadied as one
_HEAD_MM = 60.0  # from the middle of the face: how far a radian of turn moves the features
_SEALED_MM = (2.4, 1.2)  # the detector leaves about a millimetre between lips that meet
_PARTING = ("mouthLowerDown", "mouthUpperUp", "mouthFunnel")
# The detector's lids move less than real ones do, by this factor. Lids that are only lowered are
# made up for that until they are this far down.
_LID_GAIN, _HALF_DOWN = 1.8, 0.45
_HIDDEN_IRIS = 0.35  # a blink's weight past which the gaze is bridged


@dataclass(frozen=True, eq=False)
class Solved:
    """The N frames that have a face."""

    times: Floats  # (N,)
    names: Sequence[str]
    weights: Floats  # (N, E)
    rotations: Floats  # (N, 3, 3) of the head, from facing the camera
    blinks: Floats  # (N, 2) of the left and the right eye, which the weights understate
    gaps: Floats  # (N,) mm between the detector's lips


def take_of(model: MorphableModel, solved: Solved, times: Floats) -> Take:
    """A take with every one of the model's keys, at all those times."""
    weights = _steady_weights(model, solved)
    for name, own in zip(BLINKS, solved.blinks.T, strict=True):
        lowered = (_LID_GAIN * weights[name]).clip(max=_HALF_DOWN)
        weights[name] = np.max([weights[name], lowered, own], axis=0)
    is_open = solved.blinks.max(axis=1) < _HIDDEN_IRIS
    for name in weights:
        if name.startswith(("eyeLookIn", "eyeLookOut", "eyeLookUp")) and is_open.any():
            weights[name] = np.interp(solved.times, solved.times[is_open], weights[name][is_open])
    _seal_lips(weights, smoothstep(steadied(solved.times, solved.gaps[:, None])[:, 0], *_SEALED_MM))

    def bridged(values: Floats) -> Floats:
        return np.interp(times, solved.times, values)

    weights = {n: bridged(weights[n]) if n in weights else 0.0 * times for n in model.expressions}
    head = steadied(solved.times, _HEAD_MM * _upright(solved.rotations).as_rotvec()) / _HEAD_MM
    turns = {"head": Rotation.from_rotvec(np.column_stack(list(map(bridged, head.T))))}
    turns |= {bone: _gaze(model, side, weights) for side, bone in EYE_BONES.items()}
    columns = {name.lower(): own for name, own in weights.items()}
    return Take(times, columns, turns, len(times) - len(solved.times))


def _steady_weights(model: MorphableModel, solved: Solved) -> dict[str, Floats]:
    weights: dict[str, Floats] = {}
    for starts in _PARTS:
        columns = [i for i, name in enumerate(solved.names) if name.startswith(starts)]
        names = [solved.names[column] for column in columns]
        travels = np.array([lengths(model.expressions[name]).max() for name in names])
        steady = steadied(solved.times, solved.weights[:, columns] * travels) / travels
        weights |= dict(zip(names, steady.clip(0.0, 1.0).T, strict=True))
    return weights


def _seal_lips(weights: dict[str, Floats], sealed: Floats) -> None:
    """Lips that were seen to meet do meet, over a jaw that may be a little open."""
    weights["mouthClose"] = sealed * weights["jawOpen"]
    for name in (name for name in weights if name.startswith(_PARTING)):
        weights[name] = (1.0 - sealed) * weights[name]


def _upright(rotations: Floats) -> Rotation:
    """The head's turns, less the quarter turns of a clip that lies on its side."""
    across, _, upwards = rotations[:, :, 2].mean(axis=0)
    quarters = np.round(np.arctan2(across, upwards) / (np.pi / 2))
    return Rotation.from_rotvec([0.0, -quarters * np.pi / 2, 0.0]) * Rotation.from_matrix(rotations)


def _gaze(model: MorphableModel, side: str, weights: dict[str, Floats]) -> Rotation:
    """The turn that the look keys give an eyeball."""
    ball, vectors = model.parts[f"eye_{side}"], []
    for name in (name for name in weights if name.startswith("eyeLook")):
        turn = best_similarity(model.mean[ball], (model.mean + model.expressions[name])[ball])
        vectors.append(np.outer(weights[name], Rotation.from_matrix(turn.rotation).as_rotvec()))
    return Rotation.from_rotvec(np.sum(vectors, axis=0))
