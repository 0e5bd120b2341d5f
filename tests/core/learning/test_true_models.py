"""Sizes, noise, colour and expression in models that are built or learned."""

from dataclasses import replace

import numpy as np
import pytest
from scipy import linalg
from scipy.spatial.transform import Rotation
from support import SHARED_DATA, ball, face_mask, needs_shared_data, scanned, visible_share

from headmorph.core import (
    BuildOptions,
    Colouring,
    FitOptions,
    Mesh,
    MorphableModel,
    Polygons,
    Similarity,
    build_from_meshes,
    fit_scan,
    learn_from_scans,
    load_model,
    measure,
    save_model,
    transfer_texture,
    write_mesh,
)
from headmorph.core.formats import Material, textured_obj, write_files
from headmorph.core.geometry import TextureSampler
from headmorph.core.learning.regularisation import compare_regularisation

SPHERE = ball(50.0, 2)
TEMPLATE = MorphableModel(mean=SPHERE.vertices, polygons=SPHERE.polygons)


def blobs(count, rng, noise=0.0):
    shapes = SPHERE.vertices * rng.normal(1, [0.08, 0.05, 0.03], (count, 1, 3))
    return shapes + rng.normal(0, noise, shapes.shape)


def built(shapes, colours=None, template=TEMPLATE, **options):
    colours = [None] * len(shapes) if colours is None else colours
    meshes = {str(n): Mesh(shapes[n], colours=colours[n]) for n in range(len(shapes))}
    return build_from_meshes(meshes, BuildOptions(template=template, mm_per_unit=1.0, **options))


def codes(build):
    return [note.code for note in build.warnings]


@pytest.mark.parametrize(("unit", "has_own_topology"), [(1, False), (1000, False), (10, True)])
def test_small_heads_make_a_small_model(model, rng, unit, has_own_topology):
    heads = [0.75 * model.sample(rng) for _ in range(5)]
    meshes = [
        scanned(model, h, with_eyes=False) if has_own_topology else model.mesh(h) for h in heads
    ]
    build = build_from_meshes(
        {str(n): replace(mesh, vertices=mesh.vertices / unit) for n, mesh in enumerate(meshes)}
    )
    assert build.mm_per_unit == pytest.approx(unit)
    assert "unusual_size" in codes(build)
    width = np.mean([measure(model, head)["eu-eu"] for head in heads])
    assert measure(build.model, build.model.mean)["eu-eu"] == pytest.approx(width, abs=2)


def test_scans_keep_their_differences_of_size_and_one_in_metres_is_converted(model, tmp_path):
    sizes, units = {"a": 0.7, "b": 0.78, "c": 0.9}, {"a": 1, "b": 1, "c": 1000}
    for name, size in sizes.items():
        write_mesh(scanned(model, size * model.mean / units[name]), tmp_path / f"{name}.ply")
    build = learn_from_scans(sorted(tmp_path.glob("*.ply")), tmp_path / "examples")
    found = [measure(model, s)["eu-eu"] / measure(model, model.mean)["eu-eu"] for s in build.shapes]
    assert found == pytest.approx(list(sizes.values()), abs=0.01)
    assert "unit of mm" in build.summary()
    assert any("c was taken to be in m," in note for note in build.warnings)


def test_components_lose_the_noises_variance(rng):
    build = built(blobs(80, rng, noise=3.0), components=3)
    rows = (build.shapes - build.shapes.mean(axis=0)).reshape(80, -1)
    plain = linalg.svdvals(rows)[:3] ** 2 / 79
    assert build.model.noise_variance == pytest.approx(9, rel=0.12)
    assert build.model.variances == pytest.approx(plain - build.model.noise_variance, rel=1e-4)


def test_regularisation_lowers_the_complexity_and_the_error_of_completion(rng):
    build = built(blobs(20, rng, noise=0.5), components=3)
    plain, regularised = compare_regularisation(build.model, build.shapes)
    assert plain.degrees_of_freedom == pytest.approx(19)
    assert regularised.degrees_of_freedom < 15
    assert regularised.variance < plain.variance
    assert regularised.error < plain.error


def test_a_noisier_model_is_fitted_nearer_to_its_mean(model, scan):
    fits = [
        fit_scan(replace(model, noise_variance=noise), scan.mesh, FitOptions(method="icp"))
        for noise in (model.noise_variance, 4.0)
    ]
    assert np.linalg.norm(fits[1].coefficients) < 0.9 * np.linalg.norm(fits[0].coefficients)


def test_a_small_set_is_said_to_be_worse_than_the_start_unless_it_extends_it(model, rng):
    meshes = {str(n): model.mesh(model.sample(rng)) for n in range(5)}
    alone, added = (build_from_meshes(meshes, BuildOptions(extend=e)) for e in (False, True))
    assert alone.held_out.error > 1 > 0.05 > alone.held_out.starting_error
    assert (codes(alone), codes(added)) == (["worse_than_start"], [])


def test_extending_mixes_colours_obeys_a_count_and_renews_the_noise(rng):
    def greys(count, middle):
        return np.ones((count, len(SPHERE.vertices), 3)) * rng.normal(middle, 0.02, (count, 1, 1))

    base = built(blobs(30, rng), greys(30, 0.3)).model
    mixed = built(blobs(25, rng, noise=0.4), greys(25, 0.7), base, extend=True, components=2).model
    assert mixed.component_count == 2
    assert mixed.noise_variance > base.noise_variance + 0.07
    assert mixed.colouring.mean == pytest.approx(0.5, abs=0.02)
    assert np.abs(mixed.colouring.basis[..., 0]) == pytest.approx(0.2, abs=0.02)
    assert built(blobs(3, rng), None, base, extend=True).model.colouring is base.colouring


def test_many_examples_with_holes_give_the_model_of_all(rng):
    shapes = blobs(800, rng, noise=0.02)
    is_missing = Rotation.random(800, random_state=0).apply([0, 0, 1]) @ SPHERE.vertices.T > 25
    build = built(np.where(is_missing[..., None], np.nan, shapes), components=3)
    exact = linalg.svdvals((shapes - shapes.mean(axis=0)).reshape(800, -1))[:3] ** 2 / 799
    assert build.model.variances == pytest.approx(exact, rel=0.03)
    assert np.linalg.norm(build.shapes - shapes, axis=2)[is_missing].mean() < 0.2


def freckles(points):
    waves = np.sin(points @ np.array([[0.2, 0, 0.1], [0, 0.1, 0], [0.05, 0.2, -0.2]]))
    return [0.7, 0.5, 0.4] + 0.15 * waves


@pytest.fixture(scope="module")
def coloured(model):
    """Its people differ in how ruddy their left and their right cheek is, alike."""
    cheeks = np.exp(-np.square((np.abs(model.mean) - [45, 70, 25]) / 25).sum(axis=1))
    basis = np.multiply.outer(cheeks, [0.08, -0.04, -0.04])[..., None]
    return replace(model, colouring=Colouring(freckles(model.mean), basis, 1e-4))


@pytest.mark.parametrize("method", ["icp", "auto"])
def test_a_models_colours_bring_vertices_to_their_own_spots(model, coloured, rng, method):
    person = model.sample(rng)
    scan = Mesh(person, Polygons.uniform(model.skin_triangles), colours=0.9 * freckles(model.mean))
    options = FitOptions(method=method, start=Similarity(), mm_per_unit=1.0)
    plain, seeing = (
        np.linalg.norm(fit_scan(own, scan, options).vertices - person, axis=1)[face_mask(model)]
        for own in (model, coloured)
    )
    assert seeing.mean() < 0.75 * plain.mean()


def test_a_texture_is_completed_by_the_models_colours(model, coloured):
    true = (coloured.colouring.mean + 2 * coloured.colouring.basis[..., 0]).clip(0, 1)
    triangles = model.skin_triangles[(model.mean[model.skin_triangles, 0] > 0).all(axis=1)]
    half = Mesh(model.mean, Polygons.uniform(triangles), colours=true)
    corners = np.flatnonzero((face_mask(model) & (model.mean[:, 0] < -30))[model.polygons.corners])
    columns, rows = (256 * model.uvs[corners]).astype(int).T
    plain, completed = (
        np.abs(
            transfer_texture(model.mesh(), half, 256, model=own)[rows, columns]
            - true[model.polygons.corners[corners]]
        ).mean()
        for own in (model, coloured)
    )
    assert completed < 0.02 < 0.05 < plain


def textured(model, shape, shade):
    picture = np.full((64, 64, 3), shade, np.float32) * [1, 0.8, 0.7]
    picture[:, 32:] *= 0.9
    uvs, slots = (
        model.uvs[model.polygons.corner_triangles],
        np.zeros(len(model.polygons.triangles), int),
    )
    return replace(model.mesh(shape), palette=TextureSampler(uvs, slots, {0: lambda: picture}))


def test_textures_give_colours_and_a_mean_texture_that_is_saved(model, rng, tmp_path):
    meshes = {str(s): textured(model, model.sample(rng), s) for s in (0.5, 0.6, 0.7, 0.8)}
    save_model(build_from_meshes(meshes).model, tmp_path / "a.npz")
    colouring = load_model(tmp_path / "a.npz").colouring
    assert colouring.texture[300, [200, 312], 0] / 255 == pytest.approx([0.65, 0.585], abs=0.01)
    assert colouring.mean[model.skin, 0].max() == pytest.approx(0.65, abs=0.01)
    assert np.abs(colouring.basis[model.skin, 0, 0]).max() == pytest.approx(0.129, abs=0.01)


def test_learning_reads_the_textures_of_scans(model, rng, tmp_path):
    for name, shade in (("a", 0.5), ("b", 0.8)):
        mesh = textured(model, model.sample(rng), shade)
        picture, is_skin = (
            mesh.palette.pictures[0](),
            model.skin[model.polygons.corners].reshape(-1, 4).all(axis=1),
        )
        quads, uvs = (
            model.polygons.corners.reshape(-1, 4)[is_skin],
            model.uvs.reshape(-1, 4, 2)[is_skin],
        )
        mesh = Mesh(mesh.vertices, Polygons.uniform(quads), uvs.reshape(-1, 2))
        files = textured_obj(
            mesh,
            [Material("Skin", picture=picture)],
            np.zeros(len(mesh.polygons), int),
            tmp_path / f"{name}.obj",
        )
        write_files(files)
    colouring = learn_from_scans(sorted(tmp_path.glob("*.obj")), tmp_path / "e").model.colouring
    assert np.median(colouring.mean[face_mask(model), 0]) == pytest.approx(0.62, abs=0.04)
    assert colouring.texture[300, 240, 0] / 255 == pytest.approx(0.65, abs=0.02)


@needs_shared_data
def test_smiles_and_shut_eyes_stay_out_of_a_learned_identity(model, tmp_path):
    names = [f"{person}-{face}" for person in "adg" for face in ("neutral", "smile")]
    own = learn_from_scans([SHARED_DATA / f"faces/{n}.ply" for n in names], tmp_path).model
    assert visible_share(own.mesh(), own.parts["eye_l"]) > 0.7 * visible_share(
        model.mesh(), model.parts["eye_l"]
    )
    smile = (model.expressions["mouthSmileLeft"] + model.expressions["mouthSmileRight"])[model.skin]
    shares = np.einsum("vd,vdk->k", smile, own.basis[model.skin]) / np.square(smile).sum()
    usual = np.einsum("vd,vdk->k", smile, model.basis[model.skin]) / np.square(smile).sum()
    assert np.linalg.norm(shares) < np.linalg.norm(usual)
