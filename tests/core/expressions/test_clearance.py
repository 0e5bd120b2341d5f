import numpy as np
import pytest
from scipy.spatial.transform import Rotation
from support import (
    SHARED_DATA,
    USUAL_PAIRS,
    crease_count,
    eyeball_through_lids,
    needs_shared_data,
    teeth_through_lips,
    visible_share,
)

from headmorph.core import adapt_expressions, fit_scan, read_mesh
from headmorph.core.expressions import expression_transfer_steps, eyes_of, seated
from headmorph.core.geometry import subdivisions


def assert_clear(model, rest, keys):
    for names in ([], *([name] for name in keys), *USUAL_PAIRS):
        posed = rest + sum(keys[name] for name in names)
        assert eyeball_through_lids(model, posed) < 0.1, names
        assert teeth_through_lips(model, posed) < 0.1, names
    for names in USUAL_PAIRS:
        assert crease_count(model, rest + sum(keys[name] for name in names)) == 0, names
    assert eyeball_through_lids(model, rest + keys["eyeBlinkLeft"] / 2) < 0.1


@pytest.fixture(scope="module")
def person(model):
    shape = model.sample(np.random.default_rng(8))
    return shape, adapt_expressions(model, model.mesh(shape))


def test_the_checks_see_what_pokes_through(model):
    shape = model.mean.copy()
    shape[model.parts["eye_l"], 1] -= 2.0
    shape[model.parts["teeth_upper"], 1] -= 9.0
    assert eyeball_through_lids(model, shape) > 0.3
    assert teeth_through_lips(model, shape) > 0.3


def test_nothing_shows_through_under_any_key_or_usual_pair(model, person):
    assert_clear(model, *person)


@needs_shared_data
@pytest.mark.parametrize("name", ["nefertiti/nefertiti.obj", "lee_perry_smith/head.obj"])
def test_nor_on_a_real_scan_whose_eyes_look_ahead_from_between_their_lids(model, name):
    fit = fit_scan(model, read_mesh(SHARED_DATA / "scans" / name))
    keys = dict(expression_transfer_steps(model, model.mesh(fit.shape), shown=fit.expression))
    rest = fit.shape - sum(weight * keys[name] for name, weight in fit.expression.items())
    assert_clear(model, rest, keys)
    at = model.locate_landmarks(rest)
    for eye in eyes_of(model):
        centre, radius = eye.sphere(rest)
        assert 11.0 < radius < 13.0
        assert at[f"pi_{eye.side}"][2] + 3.5 < centre[2] < at[f"ps_{eye.side}"][2] - 2.0


@pytest.mark.parametrize(
    ("left", "right", "turn"),
    [("Down", "Down", (30, 0, 0)), ("Up", "Up", (-30, 0, 0)), ("Out", "In", (0, 0, 35))],
)
def test_a_look_turns_both_eyes_the_same_way(model, person, left, right, turn):
    shape, keys = person
    offsets = keys[f"eyeLook{left}Left"] + keys[f"eyeLook{right}Right"]
    for eye in eyes_of(model):
        spokes = shape[eye.ball] - eye.sphere(shape)[0]
        found = Rotation.align_vectors(spokes + offsets[eye.ball], spokes)[0]
        assert found.as_rotvec(degrees=True) == pytest.approx(np.array(turn), abs=2.0)
        down = np.sign(turn[0])
        assert -down * offsets[eye.upper[6], 2] >= 2.0 * abs(down)


def test_seating_undoes_eyeballs_and_teeth_that_have_strayed(model):
    shape = model.mean.copy()
    shape[model.parts["eye_l"]] += [1.0, -2.5, 3.0]
    for name in ("teeth_upper", "gum_upper"):
        shape[model.parts[name], 1] -= 5.0
    result = seated(model, shape, shape)
    assert np.abs(result - model.mean)[model.parts["eye_l"]].max() < 0.1
    assert np.abs(result - model.mean)[model.skin].max() < 0.5
    assert teeth_through_lips(model, result) == 0.0


@pytest.mark.parametrize("key", ["", "eyeBlinkLeft"])
def test_subdivision_parts_neither_lips_nor_lids(model, person, key):
    shape, keys = person
    mesh = model.mesh(shape + keys.get(key, 0.0))
    names = ["eye_l"] if key else ["teeth_upper", "teeth_lower", "tongue"]
    hidden = 1.0 * np.isin(np.arange(len(shape)), np.concatenate([model.parts[n] for n in names]))
    for step in subdivisions(model.polygons, len(shape), 2):
        mesh, hidden = step.of(mesh), step.linear @ hidden
    assert visible_share(mesh, np.flatnonzero(hidden)) < 0.0002
