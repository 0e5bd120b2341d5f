"""Where the eyes, nose, mouth, chin and ears lie, as weights that fade at their borders."""

import numpy as np
from numpy.typing import ArrayLike

from headmorph.core import MorphableModel
from headmorph.core.geometry.arrays import Floats, lengths, smoothstep
from headmorph.core.geometry.mesh import vertex_areas

EYEBALLS = ("eye_l", "eye_r")


def feature_weights(template: MorphableModel) -> dict[str, Floats]:
    """Each feature fills an ellipsoid, mirrored, and fades out over a band around it."""
    at = template.locate_landmarks(template.mean)
    folded = np.column_stack([np.abs(template.mean[:, 0]), template.mean[:, 1:]])

    def ellipsoid(place: ArrayLike, radii: tuple[float, float, float], band: float) -> Floats:
        centre = np.asarray(place, float)
        beyond = lengths(folded - centre) * (1 - 1 / lengths((folded - centre) / radii))
        return smoothstep(beyond, band, 0.0)

    weights = {
        "eyes": ellipsoid((at["en_l"] + at["ex_l"]) / 2 + [2, 5, 4], (20, 26, 20), 16),
        "nose": ellipsoid((at["se"] + at["sn"]) / 2 + [0, -4, -6], (17, 24, 22), 13),
        "mouth": ellipsoid(at["sto"] + [0, 8, 0], (29, 24, 14), 16),
        "chin": ellipsoid(at["gn"] + [0, 10, 6], (38, 32, 14), 20),
        "ears": ellipsoid((at["sa_l"] + at["sba_l"]) / 2 + [0, 2, 0], (24, 22, 35), 14),
    }
    # A rigid part takes one weight throughout, or blending would bend it.
    for part, vertices in template.parts.items():
        if part in EYEBALLS or part.startswith(("teeth", "gum", "tongue")):
            for name, weight in weights.items():
                weight[vertices] = name == ("eyes" if part in EYEBALLS else "mouth")
    return weights


def importance(template: MorphableModel) -> Floats:
    """What each vertex counts for in the PCA: outer skin by area, and the face above the rest."""
    from_nose = lengths(template.mean - template.locate_landmarks(template.mean)["prn"])
    area = vertex_areas(template.mean, template.polygons.triangles) + 2.0
    assert template.skin is not None
    return np.where(template.skin, area, 0.1) * (0.06 + smoothstep(from_nose, 150.0, 80.0))
