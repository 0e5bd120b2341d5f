"""The keys that are mixed from a head's own: its correctives and its visemes."""

from collections.abc import Mapping

import numpy as np

from ..geometry import Floats, Ints, Mesh, best_similarity, point_tree, smoothstep
from ..model import MorphableModel, derived
from .clearance import CREASE_DEGREES
from .correctives import CORRECTIVES, Corrective, corrective_weights
from .lids import lid_rims
from .poses import VISEMES
from .refinement import Refinement
from .transfer import touching_lips

_MIDDLE_MM = 5.0  # to each side of their middle: the rims that tell how far lids or lips have shut
_PRESSED_MM = 0.6  # by which shut lips stay pressed into each other
_LIPS_MM = 34.0  # lips cross most in their middle, so their corrective fades out this far from it
_MOST_SIZE = 2.0  # times its recipe: bounds a corrective on keys that are unlike ours


def derived_keys(
    model: MorphableModel, head: Mesh, keys: Mapping[str, Floats]
) -> dict[str, Floats]:
    """The (N, 3) offsets of the correctives and the visemes, from those of a head's `keys`.

    The head is at rest, in any pose and unit, and may be subdivided. Those whose keys it lacks are
    left out.
    """
    rest, count, refined = head.vertices, len(model.mean), Refinement(head, model)
    to_model = best_similarity(rest[:count], model.mean)
    upward = to_model.scale * to_model.rotation[2]

    def mixed(weights: Mapping[str, float]) -> Floats:
        return sum((w * known[n] for n, w in weights.items() if w and n in known), 0.0 * rest)

    known, found = dict(keys), dict[str, Floats]()
    for name, own in CORRECTIVES.items():
        pairs = _contacts(model).get(own.contact)
        if not own.recipe.keys() <= keys.keys() or (own.contact and pairs is None):
            continue
        found[name] = mixed(own.recipe)
        if pairs is not None and own.probe:
            if own.contact == "lips":
                across = to_model.apply(rest)[:, :1]
                found[name] *= smoothstep(np.abs(across - across[pairs].mean()), _LIPS_MM, 0.0)
            probed, parted = (_closing(o, pairs, upward) for o in (mixed(own.probe), -found[name]))
            found[name] *= _size(name, own, probed, parted)
    known |= found
    for name, pose in VISEMES.items() if "jawOpen" in keys else ():
        offsets = mixed(pose | {n: float(w) for n, w in corrective_weights(pose).items()})
        unfolded = model.creases.repaired_offsets([rest[:count]], offsets[:count], CREASE_DEGREES)
        found[name] = offsets + refined.of(unfolded - offsets[:count])
    return found


def _size(name: str, corrective: Corrective, probed: float, parted: float) -> float:
    """The factor on its recipe at which the rims just meet in the probe.

    The probe shuts them by `probed` mm, and the recipe parts them by `parted`.
    """
    # A lid's recipe is its blink reversed, and that blink just shuts it.
    excess = probed - (_PRESSED_MM if corrective.contact == "lips" else parted)
    weight = float(corrective_weights(corrective.probe or {})[name])
    return float(np.clip(excess / (weight * parted), 0.0, _MOST_SIZE)) if parted > 0.0 else 0.0


def _closing(offsets: Floats, pairs: Ints, upward: Floats) -> float:
    return float((offsets[pairs[:, 1]] - offsets[pairs[:, 0]]).mean(axis=0) @ upward)


@derived
def _contacts(model: MorphableModel) -> dict[str, Ints]:
    """The (N, 2) upper and lower vertices that meet, in the middle of each eye and of the lips."""
    x, found = model.mean[:, 0], dict[str, Ints]()
    for _, upper, lower, _ in lid_rims(model):
        below = lower[point_tree(x[lower, None]).query(x[upper, None])[1]]
        found["Left" if x[upper].mean() > 0.0 else "Right"] = np.column_stack([upper, below])
    if "jawOpen" in model.expressions and len(pairs := touching_lips(model)[0]):
        found["lips"] = pairs[np.diff(model.expressions["jawOpen"][pairs, 2])[:, 0] < 0.0]
    offsets = {n: np.abs(x[p[:, 0]] - (x[p].min() + x[p].max()) / 2) for n, p in found.items()}
    return {n: found[n][own <= max(_MIDDLE_MM, own.min())] for n, own in offsets.items()}
