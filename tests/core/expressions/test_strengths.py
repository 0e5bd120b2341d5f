import numpy as np
import pytest

from headmorph.core import Head, adapt_expressions
from headmorph.core.assembly import grow_brows
from headmorph.core.geometry import on_border
from headmorph.core.texturing import appearance_of

# The largest movement of ARKit's own meshes, in mm.
ARKIT = {
    "browInnerUp": 12.3,
    "browOuterUp": 12.6,
    "mouthStretch": 14.9,
    "mouthUpperUp": 10.1,
    "mouthLowerDown": 7.7,
    "cheekPuff": 10.1,
}


@pytest.fixture(scope="module")
def keys(model):
    return adapt_expressions(model, model.mesh())


@pytest.mark.parametrize(("start", "travel"), ARKIT.items())
def test_a_key_travels_as_far_as_arkits(keys, start, travel):
    own = [np.linalg.norm(o, axis=1).max() for name, o in keys.items() if name.startswith(start)]
    assert own
    assert own == pytest.approx([travel] * len(own), rel=0.1)


@pytest.mark.parametrize(
    "names", [["browInnerUp"], ["browInnerUp", "browOuterUpLeft"], ["browDownLeft"]]
)
def test_a_brow_keeps_its_width(model, keys, names):
    brows = grow_brows(model, model.mean, appearance_of(Head(model).character, None), None)
    rest = brows.mesh.vertices
    rises = (brows.anchors.matrix(len(model.mean)) @ sum(keys[name] for name in names))[:, 2]
    for x in (15.0, 25.0, 35.0, 45.0):
        own = np.abs(rest[:, 0] - x) < 1.0
        assert (rest[:, 2] + rises)[own].std() == pytest.approx(rest[own, 2].std(), rel=0.12)


def test_a_funnel_parts_the_lips_in_an_oval_not_a_point(model, keys):
    at = model.locate_landmarks(model.mean)
    rims = on_border(model.skin_triangles, len(model.mean))
    rims &= np.linalg.norm(model.mean - at["sto"], axis=1) < 35.0
    across, parting = np.abs(model.mean[rims, 0]), keys["mouthFunnel"][rims, 2]
    # A V would have half of its height left, half way to the corner.
    assert np.ptp(parting[np.abs(across - 11.0) < 1.0]) > 0.65 * np.ptp(parting)
