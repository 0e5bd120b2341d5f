import io
import json

import numpy as np
import pytest
from support import ball

from headmorph.core import (
    HeadMorphError,
    Landmark,
    MorphableModel,
    build_model,
    load_model,
    save_model,
)
from headmorph.core.model.seams import seam_matrix


@pytest.fixture
def template():
    sphere = ball(subdivisions=1)
    return MorphableModel(
        mean=sphere.vertices,
        polygons=sphere.polygons,
        uvs=np.linspace(0, 1, 2 * len(sphere.polygons.corners)).reshape(-1, 2),
        landmarks={"pôle": Landmark((0, 1, 2), (0.5, 0.25, 0.25))},
        expressions={"swell": 0.1 * sphere.vertices},
        skin=sphere.vertices[:, 2] > -50,
        parts={"cap": np.arange(4)},
    )


@pytest.fixture
def examples(template, rng):
    return template.mean + rng.normal(size=(30, *template.mean.shape))


@pytest.fixture
def regional(template, examples):
    x, _, z = template.mean.T / 100
    features = {"left": x.clip(0), "top": z.clip(0)}
    return build_model(template, examples, components=4, features=features)


def test_components_match_a_plain_svd(template, examples):
    model = build_model(template, examples, components=5)
    rows = (examples - examples.mean(axis=0)).reshape(30, -1)
    _, singular, directions = np.linalg.svd(rows, full_matrices=False)
    expected = directions[:5].T * singular[:5] / np.sqrt(29)
    assert np.allclose(np.abs(model.basis.reshape(-1, 5)), np.abs(expected), atol=1e-5)
    assert model.noise_variance == pytest.approx((singular[5:] ** 2).sum() / rows.size)


def test_a_full_model_reproduces_its_examples(template, examples):
    model = build_model(template, examples, components=100)
    assert model.component_count == 29
    assert np.allclose(model.instance(model.coefficients(examples[3])), examples[3], atol=1e-4)


def test_a_sample_gives_back_its_coefficients(regional, rng):
    wanted = rng.normal(size=12)
    assert np.allclose(regional.coefficients(regional.instance(wanted)), wanted, atol=1e-3)


def test_a_feature_moves_only_its_own_region(regional, template):
    coefficients = np.zeros(12)
    coefficients[regional.region_slices["top"]] = 1
    moved = (regional.instance(coefficients) != regional.mean).any(axis=1)
    assert (moved == (template.mean[:, 2] > 0)).all()


def test_the_seam_matrix_sums_the_gaps_between_every_two_regions(regional, rng):
    coefficients, count = rng.normal(size=12), len(regional.mean)
    offsets, weights = np.zeros((3, count, 3)), np.zeros((3, count))
    for index, region in enumerate(regional.regions[1:], start=1):
        own = coefficients[regional.region_slices[region.name]]
        offsets[index, region.vertices] = region.basis @ own
        weights[index, region.vertices] = region.weights
    weights[0] = 1 - weights.sum(axis=0)
    gaps = sum(
        weights[j] * weights[k] @ np.square(offsets[j] - offsets[k]).sum(axis=1)
        for j, k in ((0, 1), (0, 2), (1, 2))
    )
    seams = seam_matrix(regional, np.ones(count))
    assert coefficients @ seams @ coefficients == pytest.approx(gaps, rel=1e-4)


def test_a_model_cannot_be_changed(regional):
    with pytest.raises(ValueError, match="read-only"):
        regional.mean[0] = 0


@pytest.mark.parametrize(
    ("spoil", "message"),
    [
        (lambda e: e[:1], "at least 2 examples"),
        (lambda e: e[:, 1:], "42 vertices"),
        (lambda e: e * np.where(np.arange(30) == 4, np.nan, 1)[:, None, None], "Example 4"),
    ],
)
def test_bad_examples_are_named(template, examples, spoil, message):
    with pytest.raises(HeadMorphError, match=message):
        build_model(template, spoil(examples), components=3)


def test_a_saved_model_comes_back_whole(regional, tmp_path):
    save_model(regional, tmp_path / "model.npz")
    loaded = load_model(tmp_path / "model.npz")
    for field in ("mean", "basis", "uvs", "skin", "noise_variance"):
        assert np.array_equal(getattr(loaded, field), getattr(regional, field))
    assert np.array_equal(loaded.polygons.corners, regional.polygons.corners)
    assert np.array_equal(loaded.expressions["swell"], regional.expressions["swell"])
    assert loaded.parts["cap"].tolist() == [0, 1, 2, 3]
    assert vars(loaded.landmarks["pôle"]) == vars(regional.landmarks["pôle"])
    assert [path.name for path in tmp_path.iterdir()] == ["model.npz"]


def rewritten(content, **changes):
    archive = io.BytesIO()
    np.savez(archive, **{**np.load(io.BytesIO(content)), **changes})
    return archive.getvalue()


def from_the_future(content):
    header = json.loads(np.load(io.BytesIO(content))["header"].tobytes()) | {"version": 99}
    return rewritten(content, header=np.frombuffer(json.dumps(header).encode(), np.uint8))


@pytest.mark.parametrize(
    ("spoil", "message"),
    [
        (lambda content: b"", "is empty"),
        (lambda content: b"v 0 0 0", "not a HeadMorph model"),
        (lambda content: content[: len(content) // 2], "is damaged"),
        (lambda content: content[:600] + bytes(40) + content[640:], "is damaged"),
        (lambda content: rewritten(content, mean=np.zeros((3, 3))), "is damaged"),
        (lambda content: rewritten(content, mean=np.array([{}], object)), "is damaged"),
        (from_the_future, "version 99.*Update HeadMorph"),
    ],
)
def test_a_bad_model_file_gets_a_clear_message(regional, tmp_path, spoil, message):
    path = tmp_path / "model.npz"
    save_model(regional, path)
    path.write_bytes(spoil(path.read_bytes()))
    with pytest.raises(HeadMorphError, match=message):
        load_model(path)


def test_a_failed_save_leaves_the_old_file(regional, tmp_path, monkeypatch):
    def disk_full(_descriptor):
        raise OSError(28, "No space left on device")

    path = tmp_path / "model.npz"
    path.write_bytes(b"precious")
    monkeypatch.setattr("os.fsync", disk_full)
    with pytest.raises(HeadMorphError, match="No space left"):
        save_model(regional, path)
    assert (path.read_bytes(), list(tmp_path.iterdir())) == (b"precious", [path])
