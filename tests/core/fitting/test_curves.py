"""Curves on surfaces whose grooves are known in closed form, and on heads."""

import numpy as np
import pytest
from scipy.special import expit
from trials import posed_scan

from headmorph.core import Similarity
from headmorph.core.fitting.anatomy import anatomy_of
from headmorph.core.fitting.curves import trace_lid_margins, trace_lip_line
from headmorph.core.fitting.curves.picture import FrontPicture
from headmorph.core.fitting.estimate import Estimate
from headmorph.core.fitting.target import Scan, Target, target_steps
from headmorph.core.fitting.terms import front_of
from headmorph.core.runtime import run_to_end

SUBNASALE = np.array([0.0, 0.0, 22.0])


def surface(depth, kept=lambda x, z: np.isfinite(x)):
    """y = depth(x, z), facing -Y."""
    x, z = (axis.ravel() for axis in np.meshgrid(np.arange(-60, 60.0), np.arange(-40, 40.0)))
    x, z = x[kept(x, z)], z[kept(x, z)]
    slopes = [(depth(x + dx, z + dz) - depth(x - dx, z - dz)) / 0.02 for dx, dz in 0.01 * np.eye(2)]
    normals = np.column_stack([slopes[0], -np.ones(len(x)), slopes[1]])
    stretch = np.linalg.norm(normals, axis=1)
    points = np.column_stack([x, depth(x, z), z])
    return Target(points, normals / stretch[:, None], np.sqrt(1.4 * stretch), 0.0, True)


def groove(x, z, height, ends, deep=1.5, wide=1.8):
    within = expit((x - ends[0] + 1) / 1.2) * expit((ends[1] + 1 - x) / 1.2)
    return deep * within * np.exp(-0.5 * ((z - height) / wide) ** 2)


def test_a_cylinder_bends_by_the_inverse_of_its_radius():
    trough = surface(lambda x, z: np.sqrt(100.0**2 - z**2))
    picture = FrontPicture.of(trough, np.zeros(3), (20.0, 20.0))
    assert picture.bend_upwards[20:-20, 20:-20] == pytest.approx(1 / 100, rel=0.02)
    assert np.abs(picture.bend_across).max() < 1e-6


@pytest.mark.parametrize(
    ("ends", "lift"), [((-24, 24), 0.0), ((-36, 30), 0.008), ((-18, 19), -0.01)]
)
def test_the_lip_line_and_its_corners_are_found(ends, lift):
    line = trace_lip_line(surface(lambda x, z: groove(x, z, lift * x**2, ends)), SUBNASALE)
    x, _, z = line.points.T
    assert np.abs(z - lift * x**2).max() < 0.6
    assert line.corners[:, 0] == pytest.approx(ends, abs=2.0)
    assert line.margins is None


def test_a_deeper_fold_of_the_chin_at_the_lips_usual_place_is_passed_over():
    def face(x, z):
        return groove(x, z, 10, (-26, 26), deep=0.8) + groove(x, z, -4, (-12, 12), 4.0, 3.5)

    assert np.abs(trace_lip_line(surface(face), SUBNASALE).points[:, 2] - 10).max() < 1.0


def test_teeth_lie_between_two_margins():
    def grin(x, z):
        lens = np.sqrt((1 - (x / 30) ** 2).clip(0))
        recess = 3.0 * expit(-z / 0.6) * expit((z + 8 * lens) / 0.6)
        return recess + np.maximum(
            *(groove(x, z, gap * lens, (-30, 30), 1.0, 1.2) for gap in (0, -8))
        )

    upper, lower = trace_lip_line(surface(grin), SUBNASALE).margins
    assert [np.interp(0, m[:, 0], m[:, 2]) for m in (upper, lower)] == pytest.approx(
        [0, -8], abs=1.5
    )


def test_a_smooth_face_has_no_line_and_a_cut_one_no_corner():
    assert trace_lip_line(surface(lambda x, z: (x**2 + z**2) / 120), SUBNASALE) is None
    cut = surface(lambda x, z: groove(x, z, 0, (-25, 25)), lambda x, z: x < 15)
    right, left = trace_lip_line(cut, SUBNASALE).corner_deviations
    assert right < 2.0
    assert left == np.inf


@pytest.mark.parametrize("seed", range(3))
def test_each_eye_gives_its_own_evidence(model, seed):
    person = model.sample(np.random.default_rng(seed))
    scan = Scan(posed_scan(person, {"eyeBlinkLeft": 1.0})[0])
    target = run_to_end(target_steps(scan, anatomy_of(model), person, Similarity()))
    front, at = (
        front_of(model, Estimate(Similarity(), [], person), target),
        model.locate_landmarks(person),
    )
    left, right = (trace_lid_margins(front, at[f"en_{s}"], at[f"ex_{s}"]) for s in "lr")
    assert left.openness < 0.0 < right.openness
    assert right.upper[:, 2].max() == pytest.approx(at["ps_r"][2], abs=2.0)
    assert right.lower[:, 2].min() == pytest.approx(at["pi_r"][2], abs=2.5)
