import numpy as np
import pytest
from scipy.spatial.transform import Rotation
from support import crease_count, eyeball_roughness, visible_share

from headmorph.core import HeadMorphError, Mesh, Polygons, adapt_expressions, set_measurements
from headmorph.core.geometry.subdivision import Subdivision


@pytest.fixture(scope="module", params=[{"ps-pi": 13.5, "ch-ch": 44}, {"ps-pi": 7.5, "ch-ch": 60}])
def person(model, request):
    shape = set_measurements(model, model.sample(np.random.default_rng(4)), request.param).vertices
    return shape, adapt_expressions(model, model.mesh(shape))


def test_a_blink_hides_its_own_eyeball(model, person):
    shape, keys = person
    winking = model.mesh(shape + keys["eyeBlinkLeft"])
    assert visible_share(winking, model.parts["eye_l"]) < 0.002
    assert visible_share(winking, model.parts["eye_r"]) > 0.15


def test_the_lips_meet_over_an_open_jaw(model, person):
    shape, keys = person
    inside = np.concatenate([model.parts[n] for n in ("teeth_upper", "teeth_lower", "tongue")])
    assert visible_share(model.mesh(shape + keys["jawOpen"]), inside) > 0.3
    assert visible_share(model.mesh(shape + keys["jawOpen"] + keys["mouthClose"]), inside) < 0.002


def test_nothing_folds_and_solid_parts_stay_solid(model, person):
    shape, keys = person
    assert len(keys) == 52
    for name in keys.keys() - {"mouthClose"}:
        assert crease_count(model, shape + keys[name]) == 0, name
    assert eyeball_roughness(model, shape + keys["eyeLookUpLeft"]) < 0.05
    tooth = np.flatnonzero(model.pieces == model.pieces[model.parts["teeth_lower"][0]])
    before, after = (
        np.linalg.norm(s[tooth] - s[tooth[0]], axis=1) for s in (shape, shape + keys["jawOpen"])
    )
    assert np.allclose(before, after, atol=0.01)


def test_the_keys_turn_and_scale_with_the_head(model, person):
    shape, keys = person
    turn = 0.001 * Rotation.from_euler("xz", [80, 40], degrees=True).as_matrix()
    moved = adapt_expressions(model, model.mesh(shape @ turn.T + 3))
    assert np.allclose(moved["jawOpen"], keys["jawOpen"] @ turn.T, atol=1e-6)


def test_a_subdivided_head_moves_like_the_subdivision_of_a_moved_one(model):
    step = Subdivision(model.polygons, len(model.mean))
    keys = adapt_expressions(model, step.of(model.mesh()))
    gaps = np.linalg.norm(keys["jawOpen"] - step.smooth @ model.expressions["jawOpen"], axis=1)
    assert np.quantile(gaps, 0.99) < 0.8


def test_a_head_that_lost_vertices_is_refused(model):
    shifted = Mesh(np.roll(model.mean, 7, axis=0), Polygons.uniform(model.skin_triangles))
    with pytest.raises(HeadMorphError, match="lost or reordered"):
        adapt_expressions(model, shifted)
