"""Google's GNM head."""

from pathlib import Path
from typing import Any

import numpy as np

from ...geometry import Bools, Floats, Ints, Polygons
from ..archives import open_arrays
from ..files import read_bytes
from .common import Foreign, linear_model

# Each of our parts, as the groups that its vertices are all in. A later part has the material.
_PARTS = {
    "mouth_cavity": ("mouth_sock",),
    "gum_upper": ("upper_teeth_and_gums", "gums"),
    "gum_lower": ("lower_teeth_and_gums", "gums"),
    "teeth_upper": ("upper_teeth_and_gums", "teeth"),
    "teeth_lower": ("lower_teeth_and_gums", "teeth"),
    "socket": ("eye_sockets",),
    "eye_l": ("left_eye",),
    "eye_r": ("right_eye",),
    "film": ("eye_exteriors",),
}


def read_gnm(path: Path) -> Foreign:
    with open_arrays(read_bytes(path)) as data:
        mean = data["template_vertex_positions"]
        basis = np.moveaxis(data["vertex_identity_basis"], 0, 2)
        polygons = Polygons.uniform(data["quads" if "quads" in data else "triangles"])
        uvs = data["quad_uvs"].reshape(-1, 2) if "quads" in data and "quad_uvs" in data else None
        expressions = _by_name(data, "expression_names", "expression_basis")
        parts = _by_name(data, "vertex_group_names", "vertex_groups")
    groups = {name: weights > 0.5 for name, weights in parts.items()}
    fields = {
        "polygons": polygons,
        "uvs": uvs,
        "expressions": expressions,
        "skin": groups.get("skin_exterior"),
        "parts": _parts(groups),
    }
    return Foreign(linear_model(mean, basis, description="Google GNM.", **fields), 1000.0)


def _by_name(data: Any, names: str, values: str) -> dict[str, Floats]:
    if names not in data:
        return {}
    return dict(zip(data[names].astype(str).tolist(), data[values], strict=True))


def _parts(groups: dict[str, Bools]) -> dict[str, Ints]:
    """Its own groups, and ours that are made of them. `skin` is a head's group already."""
    own = {"skin_and_linings" if name == "skin" else name: mask for name, mask in groups.items()}
    ours = {
        name: np.all([groups[group] for group in needed], axis=0)
        for name, needed in _PARTS.items()
        if set(needed) <= set(groups)
    }
    return {name: np.flatnonzero(mask) for name, mask in (own | ours).items()}
