import numpy as np
import pytest

from headmorph.core.geometry.robust import cauchy_weights, tukey_loss, tukey_weights


def test_tukeys_weights_fall_to_nothing_at_the_rejection_distance():
    weights = tukey_weights(np.array([0.0, 2.0, -2.0, 4.0, 40.0]), 4.0)
    assert weights == pytest.approx([1, 9 / 16, 9 / 16, 0, 0])


def test_tukeys_loss_has_the_derivatives_that_it_returns(rng):
    residuals, step = rng.uniform(-8, 8, 200), 1e-6
    ahead, here, behind = (np.array(tukey_loss(residuals + s, 5.0)) for s in (step, 0, -step))
    assert np.allclose((ahead - behind)[:2] / (2 * step), here[1:], atol=1e-5)


def test_cauchys_weights_halve_at_their_scale_and_never_vanish():
    assert cauchy_weights(np.array([0.0, 3.0, 30.0]), 3.0) == pytest.approx([1, 0.5, 1 / 101])
