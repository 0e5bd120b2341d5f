"""Google's GNM head."""

from pathlib import Path

import numpy as np

from ...geometry import Polygons
from ..archives import open_arrays
from ..files import read_bytes
from .common import Foreign, linear_model


def read_gnm(path: Path) -> Foreign:
    with open_arrays(read_bytes(path)) as data:
        mean, basis = (
            data["template_vertex_positions"],
            np.moveaxis(data["vertex_identity_basis"], 0, 2),
        )
        polygons = Polygons.uniform(data["quads" if "quads" in data else "triangles"])
        uvs = data["quad_uvs"].reshape(-1, 2) if "quads" in data and "quad_uvs" in data else None
        expressions, parts = (
            dict(zip(data[names].astype(str).tolist(), data[values], strict=True))
            if names in data
            else {}
            for names, values in (
                ("expression_names", "expression_basis"),
                ("vertex_group_names", "vertex_groups"),
            )
        )
    groups = {
        name: np.flatnonzero(weights > 0.5) for name, weights in parts.items() if name != "skin"
    }
    fields = {"polygons": polygons, "uvs": uvs, "expressions": expressions, "parts": groups}
    return Foreign(linear_model(mean, basis, description="Google GNM.", **fields), 1000.0)
