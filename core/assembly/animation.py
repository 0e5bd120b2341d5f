"""A take as the animation of a head's keys and bones."""

from collections.abc import Sequence

import numpy as np
from scipy.spatial.transform import Rotation

from ..expressions import EYE_BONES, corrective_weights
from ..formats import Animation, Joint, MeshNode, Take
from ..runtime import HeadMorphError

_NECK_SHARE = 0.35  # of the head's rotation


def bone_turns(take: Take, *, has_look_keys: bool) -> dict[str, Rotation]:
    """The rotations of the bones that the take turns, in the head's frame."""
    turns = {bone: own for bone, own in take.turns.items() if own.magnitude().any()}
    looks = [own for name, own in take.weights.items() if name.startswith("eyelook")]
    if has_look_keys and np.any(looks):  # which turn the eyes already, and take the lids along
        turns = {bone: own for bone, own in turns.items() if bone not in EYE_BONES.values()}
    if "head" in turns:
        whole = turns["head"].as_rotvec()
        turns["neck"] = Rotation.from_rotvec(_NECK_SHARE * whole)
        turns["head"] = Rotation.from_rotvec((1.0 - _NECK_SHARE) * whole)
    return turns


def animation_of(
    name: str, take: Take, nodes: Sequence[MeshNode], joints: Sequence[Joint]
) -> Animation:
    weights = {n.lower(): own for n, own in corrective_weights(take.weights).items()} | take.weights
    keys = [key for key in nodes[0].keys if key.lower() in weights]
    if not keys:
        raise HeadMorphError(f"The head has no key that the take '{name}' names.")
    turns = bone_turns(take, has_look_keys=any(key.startswith("eyeLook") for key in keys))
    return Animation(
        name,
        take.times,
        {key: weights[key.lower()] for key in keys},
        {joint.name: turns[joint.name] for joint in joints if joint.name in turns},
    )
