import numpy as np
import pytest
from support import eyeball_roughness, face_gap
from trials import bell, stranger

from headmorph.core.expressions import blend, neutral_shape, still_shown

SMILE = {"mouthSmileLeft": 0.7, "mouthSmileRight": 0.7}
BLINKS = {"eyeBlinkLeft": 1.0, "eyeBlinkRight": 1.0}


def test_the_models_own_expression_comes_off_a_person_of_the_model(model, rng):
    person, weights = model.sample(rng), SMILE | BLINKS
    neutral = neutral_shape(model, person + blend(model, weights), weights)
    assert face_gap(model, neutral, person) < 0.5
    assert eyeball_roughness(model, neutral) < eyeball_roughness(model, person) + 0.05


def test_a_smiles_own_fold_goes_with_it_and_a_bump_elsewhere_stays(model):
    person, at = stranger(), model.locate_landmarks(stranger())
    fold, bump = (bell(person, at[name], 4.0) * [0, -3, 0] for name in ("ch_l", "g"))
    plain, marked = (
        neutral_shape(model, person + blend(model, SMILE) + extra, SMILE)
        for extra in (0, fold + bump)
    )
    assert np.abs(marked - plain)[fold[:, 1].argmin()].max() < 0.6
    assert (marked - plain)[bump[:, 1].argmin()] == pytest.approx(
        bump[bump[:, 1].argmin()], abs=0.1
    )


def test_no_expression_changes_nothing(model):
    assert np.array_equal(neutral_shape(model, stranger(), {}), stranger())


@pytest.mark.parametrize("shown", [{}, SMILE, {"eyeBlinkLeft": 1.0}, SMILE | BLINKS])
def test_only_what_is_still_on_a_head_is_said_to_be(model, shown):
    turned = (stranger() + blend(model, shown))[:, [1, 2, 0]] / 1000
    assert still_shown(model, turned, SMILE | BLINKS | {"unknown": 1.0}) == shown
