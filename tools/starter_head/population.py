"""Random adults mixed from MakeHuman's targets, before they are tuned to published norms."""

from itertools import product

import numpy as np
from scipy.spatial.distance import cdist

from headmorph.core import Polygons
from headmorph.core.geometry.arrays import Floats, unit
from headmorph.core.geometry.mesh import area_vectors

from .assets import Assets
from .skin import Skin

ANCESTRIES = ("african", "asian", "caucasian")
SEXES = ("female", "male")

# The largest movement, in mm per standard deviation, that one target of each folder may cause.
TARGET_REACH_MM = {
    "cheek": 1.0,
    "chin": 1.4,
    "ears": 1.2,
    "eyebrows": 1.0,
    "eyes": 0.6,
    "forehead": 1.7,
    "head": 1.3,
    "mouth": 0.7,
    "neck": 2.2,
    "nose": 0.9,
    "asym": 0.3,
}
LARGEST_TARGET_SD = 0.24
# MakeHuman's sexes are idealised opposites: each of ours keeps this share of the other.
OTHER_SEX_SHARE = 0.2
# Everybody gets these, to soften MakeHuman's pout, snub nose and narrow eyes.
SHARED_TARGETS = {
    "mouth/mouth-lowerlip-volume-decr": 0.35,
    "mouth/mouth-upperlip-volume-decr": 0.15,
    "mouth/mouth-angles-up": 0.1,
    "chin/chin-prominent-incr": 0.2,
    "nose/nose-scale-depth-incr": 0.15,
    "eyes/l-eye-height2-incr": 0.2,
    "eyes/r-eye-height2-incr": 0.2,
}
OPPOSITES = {
    "incr": "decr",
    "up": "down",
    "out": "in",
    "forward": "backward",
    "convex": "concave",
    "uncompress": "compress",
    "l": "r",
}
# Fantasy shapes, and moves that only shift or lean the whole head.
UNUSED_TARGETS = (
    "pointed",
    "ear-shape-triangle",
    "head-trans",
    "neck-trans-out",
    "trunk",
    "breast",
)
# Smooth random warps stand for the variation that no artist drew: (width, SD) in mm.
WARPS_MM = ((110.0, 2.0), (55.0, 0.9), (24.0, 0.5), (11.0, 0.2), (6.0, 0.08))
# More or less flesh: the same, but only along the normals.
PADDING_MM = ((26.0, 0.6), (13.0, 0.26))
WARP_ASYMMETRY = 0.35
SIZE_SD = 0.02


def draw_people(
    assets: Assets, skin: Skin, sex: str, count: int, rng: np.random.Generator
) -> Floats:
    """(count, V, 3) skins of one sex."""
    features = _feature_directions(assets, skin)
    people = skin.base + skin.symmetrised(_body_types(assets, skin, sex, count, rng))
    people += sum(share * skin.take(assets.target(name)) for name, share in SHARED_TARGETS.items())
    people += np.tensordot(rng.standard_normal((count, len(features))), features, 1)
    people -= people.mean(axis=1, keepdims=True)
    people *= rng.normal(1.0, SIZE_SD, (count, 1, 1))
    return people + _smooth_warps(skin, people.mean(axis=0), count, rng)


def _body_types(
    assets: Assets, skin: Skin, sex: str, count: int, rng: np.random.Generator
) -> Floats:
    """Offsets for ancestry, age and build, blended as MakeHuman blends them."""
    ancestry = rng.dirichlet([0.7, 0.7, 1.3], count)
    old = rng.beta(1.0, 3.0, count)
    muscle, weight = (_level_shares(rng.normal(centre, 0.28, count)) for centre in (0.0, 0.1))
    shares = {}
    for kind, (age, age_share) in product(SEXES, (("young", 1.0 - old), ("old", old))):
        group = age_share * (1.0 - OTHER_SEX_SHARE if kind == sex else OTHER_SEX_SHARE)
        for name, share in zip(ANCESTRIES, ancestry.T, strict=True):
            shares[f"{name}-{kind}-{age}"] = group * share
        for tone, mass in product(muscle, weight):
            name = f"universal-{kind}-{age}-{tone}muscle-{mass}weight"
            shares[name] = group * muscle[tone] * weight[mass]
    targets = np.array([skin.take(assets.target(f"macrodetails/{name}")) for name in shares])
    return np.tensordot(np.column_stack(list(shares.values())), targets, 1)


def _level_shares(slider: Floats) -> dict[str, Floats]:
    low, high = np.clip(-slider, 0.0, 1.0), np.clip(slider, 0.0, 1.0)
    return {"min": low, "average": 1.0 - low - high, "max": high}


def _feature_directions(assets: Assets, skin: Skin) -> Floats:
    """One offset field for each of MakeHuman's head sliders, scaled to a standard deviation."""
    directions = []
    for folder, reach in TARGET_REACH_MM.items():
        for name in assets.target_names(folder):
            stem, _, end = name.rpartition("-")
            if "/r-" in name or end in OPPOSITES.values() or any(s in name for s in UNUSED_TARGETS):
                continue
            offsets = skin.take(assets.target(name))
            if end in OPPOSITES:
                offsets = (offsets - skin.take(assets.target(f"{stem}-{OPPOSITES[end]}"))) / 2
            if "/l-" in name:
                offsets = offsets + skin.mirrored(offsets)
            is_sideways = np.abs(skin.symmetrised(offsets)).max() < 0.5 * np.abs(offsets).max()
            allowed = TARGET_REACH_MM["asym"] if is_sideways else reach
            largest = np.linalg.norm(offsets, axis=1).max()
            directions.append(offsets * min(LARGEST_TARGET_SD, allowed / largest))
    return np.array(directions)


def _smooth_warps(skin: Skin, shape: Floats, count: int, rng: np.random.Generator) -> Floats:
    """Warps of space rather than of the surface, so that lips and lids move together."""

    def field(width: float, spread: float, dimensions: int) -> Floats:
        cells = np.unique(np.round(shape / (0.7 * width)), axis=0) * 0.7 * width
        bumps = np.exp(-cdist(shape, cells, "sqeuclidean") / width**2)
        bumps *= spread / np.linalg.norm(bumps, axis=1, keepdims=True)
        heights = rng.standard_normal((count, len(cells), dimensions))
        return np.tensordot(heights, bumps, (1, 1)).swapaxes(1, 2)

    outer = Polygons.uniform(skin.quads[skin.outer_faces]).triangles
    nearness = np.exp(-cdist(shape, shape[outer].mean(axis=1), "sqeuclidean") / 10.0**2)
    outward = unit(nearness @ area_vectors(shape, outer))
    warps = sum(field(*size, 3) for size in WARPS_MM)
    warps = warps + outward * sum(field(*size, 1) for size in PADDING_MM)
    symmetric = skin.symmetrised(warps)
    return symmetric + WARP_ASYMMETRY * (warps - symmetric)
