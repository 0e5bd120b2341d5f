from dataclasses import replace

import numpy as np
import pytest
from scipy import ndimage
from scipy.spatial.transform import Rotation
from support import ball, crease_count, face_gap, scanned

from headmorph.core import (
    BuildOptions,
    HeadMorphError,
    LearnOptions,
    Mesh,
    MorphableModel,
    build_from_meshes,
    complete,
    learn_from_scans,
    load_model,
    measure,
    save_model,
    set_measurements,
    write_mesh,
    write_quality_page,
)
from headmorph.core.geometry import optical_flow
from headmorph.core.learning.review import SUSPECT, Sheet, give_verdict, suspicion
from headmorph.core.model.pca import held_out_errors

SPHERE = ball(50.0, 2)
TEMPLATE = MorphableModel(mean=SPHERE.vertices, polygons=SPHERE.polygons)


def blobs(count, rng):
    """Stretched along the axes: three modes, none of which is a rigid motion."""
    return SPHERE.vertices * rng.normal(1, [0.08, 0.05, 0.03], (count, 1, 3))


def built(shapes, **options):
    meshes = {f"{n}.obj": Mesh(shape, SPHERE.polygons) for n, shape in enumerate(shapes)}
    return build_from_meshes(meshes, BuildOptions(template=TEMPLATE, mm_per_unit=1.0, **options))


def test_posed_examples_give_the_components_of_a_plain_svd(rng):
    shapes = blobs(20, rng)
    posed = [
        Rotation.random(random_state=n).apply(shape) + 100 * n for n, shape in enumerate(shapes)
    ]
    model = built(posed, variance=1.0).model
    singular = np.linalg.svd((shapes - shapes.mean(axis=0)).reshape(20, -1), compute_uv=False)
    assert model.variances[:3] == pytest.approx(singular[:3] ** 2 / 19, rel=1e-4)
    assert built(shapes, variance=0.5).model.component_count == 1


def test_em_recovers_missing_caps(rng):
    shapes, sides = blobs(40, rng), Rotation.random(40, random_state=0).apply([0, 0, 1])
    is_missing = sides @ SPHERE.vertices.T > 20
    build = built(np.where(is_missing[..., None], np.nan, shapes))
    assert np.linalg.norm(build.shapes - shapes, axis=2)[is_missing].mean() < 0.15
    assert np.linalg.norm(shapes.mean(axis=0) - shapes, axis=2).mean() > 1.5


def test_the_noise_is_that_of_held_out_examples(rng):
    shapes = blobs(60, rng) + rng.normal(0, 0.2, (60, *SPHERE.vertices.shape))
    model = built(shapes, components=3).model
    assert model.noise_variance == pytest.approx(0.04, rel=0.1)
    assert model.degrees_of_freedom == pytest.approx(3, abs=0.01)
    rows, expected = shapes[:6].reshape(6, -1), []
    for held in range(6):
        others = np.delete(rows, held, axis=0)
        axes, offset = (
            np.linalg.svd(others - others.mean(axis=0), False)[2][:2],
            rows[held] - others.mean(axis=0),
        )
        expected.append(np.square(offset - offset @ axes.T @ axes).mean())
    assert held_out_errors(shapes[:6])[2] == pytest.approx(np.mean(expected))


def test_colours_are_modelled_and_saved(rng, tmp_path):
    shades = rng.uniform(0.3, 0.7, 10)
    meshes = {
        str(n): Mesh(shape, SPHERE.polygons, colours=np.full(shape.shape, shades[n]))
        for n, shape in enumerate(blobs(10, rng))
    }
    save_model(build_from_meshes(meshes, BuildOptions(template=TEMPLATE)).model, tmp_path / "a.npz")
    colouring = load_model(tmp_path / "a.npz").colouring
    assert (colouring.mean, np.abs(colouring.basis)) == (
        pytest.approx(shades.mean()),
        pytest.approx(shades.std(ddof=1), rel=1e-4),
    )


@pytest.mark.parametrize(
    ("spoil", "message"),
    [
        (lambda meshes: {"0.obj": meshes["0.obj"]}, "at least 2 examples, and there is only 0.obj"),
        (lambda meshes: meshes | {"odd.obj": ball(50.0, 1)}, "odd.obj has 42 vertices"),
        (lambda meshes: meshes | {"cm.obj": ball(5.0, 2)}, "cm.obj is 0.1.* times the size"),
        (
            lambda meshes: (
                meshes
                | {
                    "mixed.obj": replace(
                        SPHERE,
                        polygons=replace(
                            SPHERE.polygons, corners=SPHERE.polygons.corners * 5 % 162
                        ),
                    )
                }
            ),
            "mixed.obj has other faces",
        ),
    ],
)
def test_a_bad_set_names_the_file(rng, spoil, message):
    meshes = {f"{n}.obj": Mesh(shape, SPHERE.polygons) for n, shape in enumerate(blobs(4, rng))}
    with pytest.raises(HeadMorphError, match=message):
        build_from_meshes(spoil(meshes))


def test_heads_of_an_unknown_topology_get_landmarks_and_sliders(model, rng):
    turn = Rotation.from_euler("x", -90, degrees=True)
    heads = [scanned(model, model.sample(rng), with_eyes=False) for _ in range(12)]
    meshes = {
        str(n): Mesh(turn.apply(head.vertices / 1000), head.polygons)
        for n, head in enumerate(heads)
    }
    own = build_from_meshes(meshes).model
    assert list(own.region_slices) == list(model.region_slices)
    assert measure(own, own.mean)["n-gn"] == pytest.approx(
        measure(model, model.mean)["n-gn"], abs=5
    )
    assert measure(own, set_measurements(own, own.mean, {"al-al": 36}).vertices)[
        "al-al"
    ] == pytest.approx(36)


def test_extending_mixes_the_two_populations(rng):
    base, added = built(blobs(30, rng)).model, blobs(25, rng) * [1.1, 1, 1]
    meshes = {str(n): Mesh(shape) for n, shape in enumerate(added)}
    mixed = build_from_meshes(meshes, BuildOptions(template=base, extend=True)).model
    shift = added.mean(axis=0) - base.mean
    expected = (base.variances.sum() + added.var(axis=0).sum()) / 2 + np.square(shift).sum() / 4
    assert mixed.variances.sum() == pytest.approx(expected, rel=1e-3)
    assert np.allclose(mixed.mean, base.mean + shift / 2, atol=1e-3)


def test_half_a_head_is_completed_and_less_evidence_leaves_more_doubt(model, rng):
    person = Rotation.random(random_state=0).apply(model.sample(rng)) + rng.normal(
        0, 0.02, model.mean.shape
    )
    half, less = (
        complete(model, np.where(model.mean[:, :1] > x, np.nan, person)) for x in (0, -30)
    )
    known = model.mean[:, 0] <= 0
    assert np.array_equal(half.seamless[known], person[known])
    assert face_gap(model, half.seamless, person) < 0.4
    assert crease_count(model, half.seamless) <= crease_count(model, person)
    assert (less.uncertainty[~known] > half.uncertainty[~known]).all()
    assert not half.uncertainty[known].any()


def test_optical_flow_finds_a_shift_and_ignores_a_border(rng):
    scene = 60 * ndimage.gaussian_filter(rng.normal(size=(128, 160)), 4)[None]
    moved, everywhere = ndimage.shift(scene, (0, 3, -5), mode="reflect"), np.ones((128, 160), bool)
    cropped = everywhere & (np.arange(160) < 100)
    flow = optical_flow(scene, everywhere, moved * cropped, cropped, 8.0)
    assert np.abs(flow[:, 20:-20, 20:95] - np.reshape([3, -5], (2, 1, 1))).mean() < 0.3


def test_the_review_flags_a_slid_mouth_alone(model, rng):
    shapes = np.array([model.sample(rng) for _ in range(20)])
    lips = model.locate_landmarks(model.mean)["sto"]
    shapes[7] += np.exp(-np.square(model.mean - lips).sum(axis=1, keepdims=True) / 300) * [6, 0, 3]
    scores = suspicion(model, shapes, np.ones(shapes.shape[:2], bool))
    assert np.flatnonzero(scores > SUSPECT).tolist() == [7]


@pytest.fixture
def scans(model, rng, tmp_path):
    paths = [tmp_path / f"{name}.ply" for name in "abc"]
    for path in paths:
        points = scanned(model, model.sample(rng))
        write_mesh(Mesh(points.vertices[points.vertices[:, 1] < -10]), path)
    return paths


def test_learning_resumes_takes_verdicts_and_leaves_the_unseen_missing(
    scans, tmp_path, monkeypatch
):
    folder = tmp_path / "examples"
    (tmp_path / "bad.ply").write_text("nonsense")
    build = learn_from_scans([*scans, tmp_path / "bad.ply"], folder)
    assert build.names == ("a", "b", "c")
    assert "bad failed" in build.warnings[0]
    back = build.model.mean[:, 1] > 20
    assert np.isnan(np.load(folder / "round-1/a.npz")["shape"][back]).all()
    assert len(Sheet.load(folder).names) == 3
    give_verdict(folder, "b", False)
    monkeypatch.setattr("headmorph.core.learning.loop.registration_steps", None)
    assert learn_from_scans(scans, folder).names == ("a", "c")
    write_quality_page(replace(build, names=("<script>", "b", "c")), tmp_path / "q.html", 10**6)
    page = (tmp_path / "q.html").read_text("utf-8")
    assert (page.count("<svg"), "<script>" in page) == (4, False)


@pytest.mark.parametrize("method", ["flow", "wrap"])
def test_learning_from_one_reference_scan(model, scans, tmp_path, method):
    options = LearnOptions(
        reference=scanned(model, model.mean, with_eyes=False), method=method, rounds=1
    )
    own = learn_from_scans(scans, tmp_path / "examples", options).model
    assert own.component_count >= 2
    assert measure(own, own.mean)["n-sn"] == pytest.approx(
        measure(model, model.mean)["n-sn"], abs=6
    )
