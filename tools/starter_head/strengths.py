"""The keys that MakeHuman draws otherwise than ARKit does, made anew with ARKit's travel.

None of them is read from the model, so this may be run again on its own result.
"""

from dataclasses import replace

import numpy as np

from headmorph.core import MorphableModel
from headmorph.core.expressions import relined
from headmorph.core.geometry import Floats, lengths, neighbour_mean

from .assets import Assets
from .brows import brow_keys
from .eyes import sideways_looks
from .lips import rounded_funnel
from .skin import Skin

# By the start of a key's name: its largest movement in mm, within 7% of that of
# ARKit's meshes; and the passes of smoothing that keep a stronger key from denting the skin.
TRAVELS = {
    "mouthStretch": (14.0, 4),
    "mouthUpperUp": (9.5, 4),
    "mouthLowerDown": (7.4, 6),
    "cheekPuff": (10.4, 0),
}


def with_arkit_strengths(model: MorphableModel, assets: Assets, skin: Skin) -> MorphableModel:
    mean, sources = model.mean, assets.expressions()
    around = neighbour_mean(skin.quads, len(skin.base))

    def whole(offsets: Floats) -> Floats:
        return np.pad(offsets, ((0, len(mean) - len(offsets)), (0, 0)))

    keys = brow_keys(model, skin) | sideways_looks(model)
    funnel = skin.symmetrised(skin.take(sources["mouthFunnel"]))
    keys["mouthFunnel"] = rounded_funnel(model, whole(funnel))
    for start, (travel, passes) in TRAVELS.items():
        for name in (name for name in sources if name.startswith(start)):
            offsets = skin.take(sources[name])
            for _ in range(passes):
                offsets = (offsets + around @ offsets) / 2
            keys[name] = whole(offsets * travel / lengths(offsets).max())
    keys = {name: (relined(model, mean + own) - mean).round(4) for name, own in keys.items()}
    return replace(model, expressions={**model.expressions, **keys})
