"""The 52 ARKit expressions, carried from MakeHuman's base mesh to the starter head."""

import numpy as np

from headmorph.core.geometry.arrays import Floats, Ints, smoothstep
from headmorph.core.geometry.transforms import best_similarity

from .assembly import Assembly
from .assets import Assets
from .skin import LIP_CONTACT_EDGE, Skin

# Our rigid parts, and the stand-ins whose motion they take.
STAND_INS = {
    "eye_l": "helper-l-eye",
    "eye_r": "helper-r-eye",
    "teeth_lower": "helper-lower-teeth",
    "gum_lower": "helper-lower-teeth",
}
LID_MIDDLES = (13352, 13370)  # of base.obj: the upper and the lower margin of the left eye
LID_OVERLAP_MM = 0.8


def transfer_expressions(
    assets: Assets, skin: Skin, assembly: Assembly, head: Floats
) -> dict[str, Floats]:
    expressions = {}
    for name, source in assets.expressions().items():
        offsets = np.zeros_like(head)
        offsets[: len(skin.base)] = skin.take(source)
        offsets[assembly.parts["tongue"]] = source[assembly.tongue_source]
        for part, group in STAND_INS.items():
            vertices = assembly.parts[part]
            stand_in = np.unique(assets.quads(group))
            before, after = assets.vertices[stand_in], (assets.vertices + source)[stand_in]
            motion = best_similarity(before, after, scaled=False)
            if part.startswith("eye"):
                spokes = head[vertices] - head[vertices].mean(axis=0)
                offsets[vertices] = spokes @ motion.rotation.T - spokes
            else:
                our_jaw = head[assembly.parts["teeth_lower"]].mean(axis=0)
                there = head[vertices] - our_jaw + before.mean(axis=0)
                offsets[vertices] = motion.apply(there) - there
        if name.startswith("eyeBlink"):
            offsets *= _share_that_shuts(skin, head, offsets)
        if name == "tongueOut":
            _steer_between_lips(skin, head, offsets, assembly.parts["tongue"])
        expressions[name] = offsets.round(4)
    return expressions


def _steer_between_lips(skin: Skin, head: Floats, offsets: Floats, tongue: Ints) -> None:
    """Our tongue rests lower than MakeHuman's, and would come out through the lower lip."""
    lips = head[skin.loop(LIP_CONTACT_EDGE)]
    front = lips[lips[:, 1].argmin()]
    moved = (head + offsets)[tongue]
    rise = front[2] - moved[moved[:, 1] < front[1], 2].mean()
    offsets[tongue, 2] += rise * smoothstep(moved[:, 1], front[1] + 30.0, front[1] + 5.0)


def _share_that_shuts(skin: Skin, head: Floats, blink: Floats) -> float:
    """MakeHuman's blink is drawn for wider eyes than ours, and would push through the lower lid."""
    left = skin.index(list(LID_MIDDLES))
    upper, lower = max(left, skin.mirror[left], key=lambda lids: np.abs(blink[lids]).sum())
    return float((head[upper] - head[lower])[2] + LID_OVERLAP_MM) / (blink[lower] - blink[upper])[2]
