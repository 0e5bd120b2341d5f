"""A finished head is subdivided once, so that its ears, skull and teeth show no facets."""

import numpy as np

from ..geometry import Floats
from ..model import MorphableModel

SMOOTH_ENOUGH = 16_000  # vertices: a head with more is not subdivided
SWELLING_MM = 0.3  # subdivision shrinks each tooth by about this, which would open gaps


def swelling_of(model: MorphableModel) -> Floats:
    """(V,) 1 on what is first pushed out along its normals: the teeth and the gums."""
    parts = [own for name, own in model.parts.items() if name.startswith(("teeth", "gum"))]
    return 1.0 * np.isin(np.arange(len(model.mean)), np.concatenate([[], *parts]))
