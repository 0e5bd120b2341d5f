"""Brow keys that slide the skin over the bone, and so keep a brow as wide as it is at rest."""

from typing import NamedTuple

import numpy as np
from scipy.interpolate import PchipInterpolator, RBFInterpolator

from headmorph.core import MorphableModel
from headmorph.core.expressions import eyes_of
from headmorph.core.geometry import Floats, edge_distances, smoothstep
from headmorph.core.texturing.skin.brows import AROUND_MM, USUAL_BROWS
from headmorph.core.texturing.skin.places import around

from .skin import Skin


class Slide(NamedTuple):
    """How far the brow moves at each of ALONG_MM."""

    rises: tuple[float, ...]  # mm
    inward: tuple[float, ...]  # mm towards the nose
    bulge: float  # mm forward for each mm that it moves, as the muscle bunches
    # Below this height in mm the skin leaves the bone. A lowered brow hangs over the socket.
    overhang: float


ALONG_MM = (-16.0, 0.0, 14.0, 30.0, 46.0, 58.0, 92.0)  # around the head, towards its left
# Each is the left half. The inner and the outer raise add up to an even one.
INNER_UP = Slide((0.0, 5.4, 11.5, 6.8, 1.6, 0.0, 0.0), (0, 0, 0.8, 0.6, 0, 0, 0), 0.03, 31.0)
OUTER_UP = Slide((0.0, 0.0, 0.9, 6.2, 11.6, 10.4, 0.0), (0,) * 7, 0.03, 31.0)
DOWN = Slide((0.0, -2.0, -5.4, -5.0, -4.0, -2.6, 0.0), (0, 0, 3.0, 2.8, 1.8, 1.0, 0), 0.22, 37.0)
# From the usual brow's middle line: the band that moves as one, which holds low and high brows.
BAND_MM = (-7.0, 9.0)
FOREHEAD_MM, BRIDGE_MM = 48.0, 22.0  # above and below the band: the skin that takes up its motion
# Skin that rises this far out of the socket, past those heights in mm, comes to lie on the bone.
RISEN_MM, RIDGE_MM = 5.0, (24.0, 44.0)
MARGIN_MM = 2.0  # from a lid's rim: what stays, so that no brow key opens or shuts an eye


def brow_keys(model: MorphableModel, skin: Skin) -> dict[str, Floats]:
    keys = dict[str, Floats]()
    for name, slide in (("InnerUp", INNER_UP), ("OuterUp", OUTER_UP), ("Down", DOWN)):
        left, right = _slid(model, slide), np.zeros_like(model.mean)
        right[: len(skin.base)] = skin.mirrored(left)
        keys |= {f"brow{name}Left": left, f"brow{name}Right": right}
    keys["browInnerUp"] = keys.pop("browInnerUpLeft") + keys.pop("browInnerUpRight")
    return keys


def _slid(model: MorphableModel, slide: Slide) -> Floats:
    x, y, z = model.mean.T
    along, radii, shares = around(x, y), np.hypot(x, y), _shares(model)
    rises, inward = (
        shares * PchipInterpolator(ALONG_MM, row)(along.clip(ALONG_MM[0], ALONG_MM[-1]))
        for row in (slide.rises, slide.inward)
    )
    is_bone = np.isin(np.arange(len(z)), model.skin_triangles) & (np.abs(along) < 110.0)
    is_bone &= (z > slide.overhang - 2.0) & (z < 110.0)
    bone = RBFInterpolator(np.column_stack([along, z])[is_bone], radii[is_bone], smoothing=30.0)
    before, after = (
        bone(np.column_stack([a, height.clip(slide.overhang)]))
        for a, height in ((along, z), (along - inward, z + rises))
    )
    angles = np.arctan2(x, -y) - inward / radii.clip(1.0)
    emerged = smoothstep(z + rises, *RIDGE_MM) * smoothstep(rises, 0.0, RISEN_MM)
    sunk = (before - radii).clip(0.0)
    radii = radii + after - before + emerged * sunk + slide.bulge * np.abs(rises)
    return np.column_stack([radii * np.sin(angles) - x, -radii * np.cos(angles) - y, rises])


def _shares(model: MorphableModel) -> Floats:
    """The (V,) share of the brow's motion that the skin above and below it makes."""
    x, y, z = model.mean.T
    height = z - np.interp(np.abs(around(x, y)), AROUND_MM, USUAL_BROWS.heights[0])
    below, above = (BAND_MM[0] - height).clip(0.0), (height - BAND_MM[1]).clip(0.0)
    rims = np.concatenate([eye.rims for eye in eyes_of(model)])
    from_rims = edge_distances(model.mean, model.skin_triangles, rims)
    is_skin = np.isfinite(from_rims)
    free = (np.where(is_skin, from_rims, 0.0) - MARGIN_MM).clip(0.0)
    lids = free / (free + below + 1e-9)
    return lids * smoothstep(below, BRIDGE_MM, 0.0) * smoothstep(above, FOREHEAD_MM, 0.0)
