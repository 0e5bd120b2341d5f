import numpy as np
import pytest
from camera_files import write_clip
from performing import BLINK, COUNT, OPEN, SMIRK, TURNED, frames
from scipy.optimize import minimize
from support import written

from headmorph.core import FaceNotFoundError, HeadMorphError, capture, read_take, write_take
from headmorph.core.photos.performance.blinks import blink_weights
from headmorph.core.photos.performance.keys import usuals
from headmorph.core.photos.performance.neutral import usual_weights
from headmorph.core.photos.performance.smoothing import steadied
from headmorph.core.photos.performance.space import FrameSpace


@pytest.fixture(scope="module")
def take(detector, tmp_path_factory):
    return capture(write_clip(tmp_path_factory.mktemp("clips") / "a.mp4", frames()))


def check_performance(take):
    weights, yaws = take.weights, take.turns["head"].as_euler("ZXY", degrees=True)[:, 0]
    assert min(weights[f"eyeblink{side}"][BLINK] for side in ("left", "right")) > 0.9
    assert np.delete(weights["eyeblinkleft"], [BLINK, BLINK + 1]).max() < 0.3
    assert weights["jawopen"][OPEN] == pytest.approx(0.5, abs=0.17)
    assert weights["mouthsmileleft"][SMIRK] > weights["mouthsmileright"][SMIRK] + 0.2
    assert weights["browinnerup"][TURNED] > 0.3
    assert yaws[TURNED] - yaws[0] == pytest.approx(15.0, abs=4.0)
    assert np.degrees(take.turns["head"][0].magnitude()) < 10.0
    assert max(own[0] for own in weights.values()) < 0.2


def test_a_clip_gives_the_weights_and_the_turn_that_it_shows(model, take):
    assert list(take.weights) == [name.lower() for name in model.expressions]
    assert take.times == pytest.approx(np.arange(COUNT) / 25)
    assert not take.warnings
    check_performance(take)
    assert max(np.ptp(own[:4]) for own in take.weights.values()) < 0.03  # a still face


def test_a_take_is_read_back_as_it_was_written(take, tmp_path):
    write_take(take, tmp_path / "take.csv")
    again = read_take(tmp_path / "take.csv")
    assert again.times == pytest.approx(take.times, abs=1e-4)
    for name, own in take.weights.items():
        assert again.weights[name] == pytest.approx(own, abs=1e-6)
    assert (again.turns["head"] * take.turns["head"].inv()).magnitude().max() < 1e-5
    assert (again.turns["eye.L"] * take.turns["eye.L"].inv()).magnitude().max() < 0.02


@pytest.mark.usefixtures("detector")
def test_a_dark_face_on_its_side_at_an_uneven_rate_is_followed(tmp_path):
    times = np.cumsum([0, *[1, 1, 2] * 10])[:COUNT].tolist()
    lying = np.rot90(frames(2, 0.9), axes=(1, 2))
    take = capture(write_clip(tmp_path / "a.mp4", lying, times=times))
    assert take.times == pytest.approx(np.divide(times, 25))
    check_performance(take)


@pytest.mark.usefixtures("detector")
def test_a_face_that_leaves_is_bridged_and_a_bystander_is_not_taken_for_it(tmp_path):
    beside = np.full_like(frames()[0], 153)
    beside[30:210, 30:210] = frames()[OPEN][np.ix_(*[np.arange(180) * 4 // 3] * 2)]
    both = np.concatenate([frames()[:12], np.broadcast_to(beside, (12, *beside.shape))], axis=2)
    both[3:8, :, :240] = 153
    take = capture(write_clip(tmp_path / "a.mp4", both))
    assert [warning.code for warning in take.warnings] == ["no_face", "several_heads"]
    assert "bridged: 4 to " in take.warnings[0]
    assert len(take.times) == 12
    assert take.weights["jawopen"].max() < 0.15


@pytest.mark.usefixtures("detector")
def test_a_clip_with_no_face_or_no_pictures_is_refused(tmp_path):
    with pytest.raises(FaceNotFoundError, match=r"No frame of .*a\.mp4"):
        capture(write_clip(tmp_path / "a.mp4", np.full((3, 64, 64, 3), 90, np.uint8)))
    with pytest.raises(HeadMorphError, match="as a video"):
        capture(written(tmp_path, "b.mp4", "no video"))


def test_steadying_takes_the_noise_and_leaves_a_move_of_one_frame(rng):
    times, clean = np.arange(200) / 30, np.zeros((200, 2))
    clean[100], clean[150:] = 6.0, 3.0
    steady = steadied(times, clean + rng.normal(0.0, 0.1, clean.shape))
    assert np.abs(steady - clean).max() < 0.35
    assert np.diff(steady[:90], axis=0).std() < 0.03


def test_a_blink_is_a_quick_dip_of_the_lids_with_a_change_of_the_pixels():
    times, openings, changes = np.arange(300) / 30, np.full((300, 2), 0.3), np.full((300, 2), 0.05)
    cases = {  # the frames, each eye's opening and change, and the weights
        "blink": (np.s_[20:23], 0.06, 1.0, [1, 1]),
        "behind glasses": (np.s_[60:63], 0.26, 1.1, [1, 1]),
        "wink": (np.s_[100:104], [0.06, 0.3], [1.0, 0.05], [1, 0]),
        "glance": (np.s_[140:144], 0.3, 1.0, [0, 0]),
        "looking down": (np.s_[170:220], 0.17, 0.05, [0, 0]),
        "asleep": (np.s_[240:280], 0.05, 0.05, [1, 1]),
    }
    for rows, opening, change, _ in cases.values():
        openings[rows], changes[rows] = opening, change
    weights = blink_weights(times, openings, changes)
    for name, (rows, *_, expected) in cases.items():
        assert weights[rows.start + 1].tolist() == expected, name


def test_the_face_at_rest_is_the_minimum_that_another_solver_finds(rng):
    space, count = FrameSpace(["jawOpen", "mouthFunnel"]), 6
    hessians = np.tile([[900.0, 200.0], [200.0, 300.0]], (count, 1, 1))
    descents = rng.normal(0.0, 0.15, (count, 2)) @ hessians[0]
    shares, likeliest, usual = np.full(count, 1 / count), np.array([0.1, 0.0]), usuals(space.names)

    def cost(unknowns):
        mean, weights = unknowns[:2], unknowns[2:].reshape(count, 2)
        moves = weights - mean
        each = ((moves @ hessians[0] / 2 - descents) * moves).sum(axis=1)
        each += ((weights @ space.precision / 2 + usual.cost) * weights).sum(axis=1)
        return shares @ each + np.square((mean - likeliest) / usual.doubt).sum() / 2

    best = minimize(cost, np.zeros(14), bounds=[(None, None)] * 2 + [(0, 1)] * 12, tol=1e-12).x
    found = usual_weights(space, hessians, descents, shares, likeliest)
    assert found == pytest.approx(best[:2], abs=2e-3)
