"""Keys from a person's own expressions: their two sides, and example-based facial rigging.

The rigging follows Li, Weise and Pauly (2010), with offsets in the place of their gradients.
"""

from collections.abc import Mapping

import numpy as np

from ..geometry import Floats, lengths, smoothstep, vertex_areas
from ..model import MorphableModel, piece_means
from ..runtime import gram, product
from .clearance import cleared_key
from .lids import is_blink
from .neutral import is_signed, local_motion
from .teeth import mouth_of

_MIDLINE_MM = 14.0  # each side fades out over this far past the midline: about half a nose
# Of each key's own size. It keeps keys that cancel each other out of a mixture.
_MODERATION = 0.03
_FAINTEST = 0.15  # a key with a smaller weight is left out, since its change is divided by that
# A key may change where it moves the skin, and a little as far as this from there.
_WIDE_MM, _WIDE_SHARE = 30.0, 0.05
_NOISE = 1e-4  # of a key's greatest variance: what lies where no key has more stays unexplained
_MOST_GROWTH = 1.3  # of a key's largest move: past this, a take would overact
_UNMIXED = ("eyeLook", "tongue", "mouthClose")  # a scan's key says nothing of these


def split_sides(model: MorphableModel, offsets: Floats) -> dict[str, Floats]:
    """A key's "Left" and "Right" halves, which add up to it. Teeth go half way with each."""
    left = smoothstep(model.mean[:, 0], -_MIDLINE_MM, _MIDLINE_MM)
    left = np.where(model.loose, piece_means(model, left), left)[:, None]
    if mouth := mouth_of(model):
        left[mouth.inside] = 0.5
    return {"Left": left * offsets, "Right": (1.0 - left) * offsets}


def personalised(
    model: MorphableModel, rest: Floats, keys: Mapping[str, Floats], examples: Mapping[str, Floats]
) -> tuple[dict[str, Floats], dict[str, dict[str, float]]]:
    """The keys that change so as to reproduce the examples, and the mixture that gives each one.

    All are (V, 3) offsets from `rest`, which is upright and in mm. At each vertex, what the
    mixtures miss is shared among the keys by the least change that explains it. A key's change
    counts for less where that key moves the skin, so it stays in the key's own part of the face.
    """
    mixtures = {name: _mixture(model, keys, offsets) for name, offsets in examples.items()}
    names = [name for name in keys if any(name in mixture for mixture in mixtures.values())]
    if not names:
        return {}, mixtures
    weights = np.array([[mixture.get(n, 0.0) for n in names] for mixture in mixtures.values()])
    generic = np.array([keys[name] for name in names])
    misses = np.array(list(examples.values())) - np.tensordot(weights, generic, 1)
    variances = np.column_stack([_variance(model, offsets) for offsets in generic])
    spread = variances[:, :, None] * weights.T  # (V, keys, examples)
    covariances = np.einsum("ek,vkf->vef", weights, spread) + _NOISE * np.eye(len(examples))
    changes = np.einsum("vke,vej->kvj", spread, np.linalg.solve(covariances, misses.swapaxes(0, 1)))
    changes[:, model.loose] = 0.0
    # A key that has grown far is made weaker and its weights stronger, which mixes to the same.
    growths = lengths(generic + changes).max(axis=1) / lengths(generic).max(axis=1)
    gains = np.minimum(growths / _MOST_GROWTH, 1.0 / weights.max(axis=0)).clip(1.0)
    learned, alone = (generic + changes) / gains[:, None, None], [(0.0 * rest, 1.0)]
    gain_of = dict(zip(names, gains.tolist(), strict=True))
    return (
        {n: cleared_key(model, rest, own, alone) for n, own in zip(names, learned, strict=True)},
        {e: {n: gain_of[n] * w for n, w in own.items()} for e, own in mixtures.items()},
    )


def _mixture(
    model: MorphableModel, keys: Mapping[str, Floats], example: Floats
) -> dict[str, float]:
    """The few weights, from 0 to 1, that come nearest to the example."""
    from scipy.optimize import lsq_linear  # which takes 0.1 s to load, and no fit needs

    roots = np.sqrt(vertex_areas(model.mean, model.triangles))[:, None]
    names = [name for name in keys if not name.startswith(_UNMIXED) and not is_signed(name)]
    mixture = dict.fromkeys(names, 1.0)
    while mixture:
        rows = np.array([(roots * keys[name]).ravel() for name in mixture])
        normal = gram(rows.T)
        upper = np.linalg.cholesky(normal + np.diag(_MODERATION * normal.diagonal() + 1e-9)).T
        goals = np.linalg.solve(upper.T, product(rows, (roots * example).ravel()))
        found = lsq_linear(upper, goals, (0.0, 1.0), method="bvls").x.tolist()
        least = min(_FAINTEST, max(found) / 2)  # a faint expression still needs some keys
        strong = {n: w for n, w in zip(mixture, found, strict=True) if w > _least_weight(n, least)}
        if len(strong) == len(mixture):
            return strong
        mixture = strong
    return {}


def _least_weight(name: str, usual: float) -> float:
    """A blink must go on shutting the lids, so it learns only from an example that shuts them."""
    return 0.8 if is_blink(name) else usual


def _variance(model: MorphableModel, offsets: Floats) -> Floats:
    """(V,) how freely a key may change at each vertex, up to 1."""
    near, wide = local_motion(model, offsets), local_motion(model, offsets, _WIDE_MM)
    size = max(float(lengths(offsets).max()), 1e-9)
    return (near / max(near.max(), 1e-9 * size)) ** 2 + _WIDE_SHARE * wide / max(wide.max(), 1e-9)
