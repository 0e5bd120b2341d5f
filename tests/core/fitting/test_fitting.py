from dataclasses import replace

import numpy as np
import pytest
import trimesh
from scipy.spatial.transform import Rotation
from support import (
    ball,
    crease_count,
    face_gap,
    face_mask,
    needs_shared_data,
    visible_share,
    written,
)
from trials import real_errors, real_scan

from headmorph.core import (
    FaceNotFoundError,
    FitOptions,
    HeadMorphError,
    Landmark,
    Mesh,
    MorphableModel,
    Polygons,
    Similarity,
    build_model,
    fit_scan,
    fit_steps,
    read_mesh,
)
from headmorph.core.fitting.anatomy import anatomy_of
from headmorph.core.fitting.target.sampling import target_steps
from headmorph.core.fitting.target.scan import Scan
from headmorph.core.geometry.mesh import subdivide, vertex_areas
from headmorph.core.runtime.steps import run_to_end

SAME_VERTEX_MM = 1.3


def cropped(mesh, keep):
    triangles = mesh.polygons.triangles
    return Mesh(mesh.vertices, Polygons.uniform(triangles[keep[triangles].all(axis=1)]))


def joined(mesh, other):
    triangles = [mesh.polygons.triangles, other.polygons.triangles + len(mesh.vertices)]
    return Mesh(np.vstack([mesh.vertices, other.vertices]), Polygons.uniform(np.vstack(triangles)))


def test_a_rough_holed_scan_is_fitted_with_no_hints(model, fit, truth):
    assert face_gap(model, fit.vertices, truth) < SAME_VERTEX_MM
    assert (fit.mm_per_unit, fit.warnings) == (1.0, ())
    assert crease_count(model, fit.vertices) == 0
    assert np.allclose(fit.landmarks["prn"], model.locate_landmarks(fit.vertices)["prn"])


def test_the_reported_error_is_the_distance_to_the_scan(model, scan, fit, rng):
    areas = vertex_areas(model.mean, model.polygons.triangles)
    areas *= face_mask(model) & np.isfinite(fit.distances)
    chosen = rng.choice(len(areas), 150, p=areas / areas.sum())
    surface = scan.mesh.vertices[scan.mesh.polygons.triangles]
    exact = []
    for point in fit.vertices[chosen]:
        near = surface[np.linalg.norm(surface[:, 0] - point, axis=1) < 8]
        feet = trimesh.triangles.closest_point(near, np.tile(point, (len(near), 1)))
        exact.append(np.linalg.norm(feet - point, axis=1).min())
    assert fit.distances[chosen].mean() == pytest.approx(np.mean(exact), abs=0.1)
    assert fit.error == pytest.approx(np.mean(exact), abs=0.1)
    assert np.isnan(fit.distances[model.parts["tongue"]]).all()


def test_steps_advance_and_end_on_the_same_fit(model, scan, fit):
    steps = list(fit_steps(model, scan.mesh))
    progress = [step.progress for step in steps]
    assert progress == sorted(progress)
    assert (progress[0], progress[-1]) == (0, 1)
    assert np.allclose(steps[-1].pose.apply(steps[-1].shape), fit.vertices)


@pytest.mark.parametrize("mm_per_unit", [10.0, 1000.0, 73.0])
def test_the_unit_is_found_and_a_strange_one_is_pointed_out(model, scan, truth, mm_per_unit):
    fit = fit_scan(model, Mesh(scan.mesh.vertices / mm_per_unit + 1e3, scan.mesh.polygons))
    assert face_gap(model, (fit.vertices - 1e3) * mm_per_unit, truth) < SAME_VERTEX_MM
    if mm_per_unit == 73.0:
        assert fit.mm_per_unit == pytest.approx(73.0, rel=0.1)
        assert "no usual unit" in fit.warnings[0]
        assert fit.warnings[0].code == "assumed_size"
    else:
        assert (fit.mm_per_unit, fit.warnings) == (mm_per_unit, ())


def inside_out(scan, _rng):
    return Mesh(scan.mesh.vertices, Polygons.uniform(scan.mesh.polygons.triangles[:, ::-1]))


def mixed_winding(scan, rng):
    triangles = scan.mesh.polygons.triangles
    flipped = rng.random((len(triangles), 1)) < 0.5
    return Mesh(
        scan.mesh.vertices, Polygons.uniform(np.where(flipped, triangles[:, ::-1], triangles))
    )


def cloud_with_strays(scan, rng):
    surface = trimesh.Trimesh(scan.mesh.vertices, scan.mesh.polygons.triangles, process=False)
    points = trimesh.sample.sample_surface(surface, 60_000, seed=1)[0]
    strays = rng.uniform(points.min(axis=0), points.max(axis=0), (5000, 3))
    return Mesh(np.vstack([points + rng.normal(0, 0.4, points.shape), strays]))


def face_only(scan, _rng):
    return cropped(scan.mesh, scan.pose.inverse().apply(scan.mesh.vertices)[:, 1] < -35)


def hair_and_shoulders(scan, rng):
    upright = scan.pose.inverse().apply(scan.mesh.vertices)
    hair = np.clip((upright[:, 2] + 0.6 * upright[:, 1] - 40) / 15, 0, 1)
    lumps = 0.2 + 0.04 * np.sin(upright @ rng.normal(0, 0.08, (3, 5))).sum(axis=1)
    head = Mesh(upright * (1 + hair * lumps)[:, None], scan.mesh.polygons)
    torso = ball(1.0)
    whole = joined(head, Mesh(torso.vertices * [230, 110, 160] + [0, 30, -280], torso.polygons))
    return Mesh(scan.pose.apply(whole.vertices), whole.polygons)


def unwelded_with_debris(scan, _rng):
    """As in an STL file, with a speck of debris at the end of the room."""
    corners = scan.mesh.vertices[scan.mesh.polygons.triangles].reshape(-1, 3)
    corners = np.vstack([corners, corners[:3] + 5000])
    return Mesh(corners, Polygons.uniform(np.arange(len(corners)).reshape(-1, 3)))


def doubled_with_fins(scan, rng):
    """Repeated points and faces, faces with no area, and edges that three faces share."""
    vertices, triangles = scan.mesh.vertices, scan.mesh.polygons.triangles
    some = triangles[rng.choice(len(triangles), 500)]
    tips = vertices[some[:, 0]] + rng.normal(0, 1, (500, 3))
    fins = np.column_stack([some[:, :2], len(vertices) + np.arange(500)])
    faces = np.vstack([triangles, some, some[:, [0, 0, 1]], fins])
    return Mesh(np.vstack([vertices, tips, vertices[::3]]), Polygons.uniform(faces))


@pytest.mark.parametrize(
    "spoil",
    [
        inside_out,
        mixed_winding,
        cloud_with_strays,
        face_only,
        hair_and_shoulders,
        unwelded_with_debris,
        doubled_with_fins,
    ],
)
def test_scans_as_they_come_are_fitted(model, scan, truth, rng, spoil):
    fit = fit_scan(model, spoil(scan, rng))
    assert face_gap(model, fit.vertices, truth) < SAME_VERTEX_MM
    assert (fit.warnings, crease_count(model, fit.vertices)) == ((), 0)
    assert np.linalg.norm(fit.vertices - truth, axis=1).max() < 25


def test_a_ply_of_bare_points_with_zero_normals_far_away_is_fitted(model, scan, truth, tmp_path):
    fields = "".join(f"property double {name}\n" for name in ("x", "y", "z", "nx", "ny", "nz"))
    rows = np.hstack([scan.mesh.vertices + 4e6, 0 * scan.mesh.vertices]).astype(">f8")
    header = f"ply\nformat binary_big_endian 1.0\nelement vertex {len(rows)}\n{fields}end_header\n"
    cloud = read_mesh(written(tmp_path, "cloud.ply", header.encode() + rows.tobytes()))
    assert face_gap(model, fit_scan(model, cloud).vertices - 4e6, truth) < SAME_VERTEX_MM


def test_the_back_that_a_scan_lacks_joins_with_no_seam(model, scan, rng):
    fit = fit_scan(model, face_only(scan, rng))
    fitted, mean = (
        trimesh.Trimesh(vertices, model.skin_triangles, process=False)
        for vertices in (fit.vertices, model.mean)
    )
    near_the_cut = np.abs(model.mean[mean.face_adjacency_edges, 1] + 35).max(axis=1) < 15
    kinks = (fitted.face_adjacency_angles - mean.face_adjacency_angles)[near_the_cut]
    assert np.degrees(np.abs(kinks)).max() < 12


def test_shut_lips_stay_shut(model, scan, fit):
    inside = np.concatenate([model.parts[n] for n in ("teeth_upper", "teeth_lower", "tongue")])
    scanned, fitted = (visible_share(model.mesh(v), inside) for v in (scan.true_shape, fit.shape))
    assert fitted <= scanned + 0.002


def test_a_finer_scan_gives_the_steps_no_more_points(model, scan):
    finer = subdivide(*subdivide(scan.mesh.vertices, scan.mesh.polygons.triangles))
    counts = [
        len(run_to_end(target_steps(Scan(mesh), anatomy_of(model), model.mean, scan.pose)).points)
        for mesh in (scan.mesh, Mesh(finer[0], Polygons.uniform(finer[1])))
    ]
    assert counts[1] < 1.05 * counts[0]


def test_points_that_are_not_numbers_are_ignored_and_counted(model, scan, truth):
    vertices = scan.mesh.vertices.copy()
    vertices[:5] = np.nan
    fit = fit_scan(model, Mesh(vertices, scan.mesh.polygons))
    assert face_gap(model, fit.vertices, truth) < SAME_VERTEX_MM
    assert "Ignored 5 points" in fit.warnings[0]


def boulder():
    sphere, rng = ball(100, 5), np.random.default_rng(1)
    lumps = np.sin(sphere.vertices @ rng.normal(0, 0.035, (3, 12)) + rng.uniform(0, 6, 12))
    return Mesh(sphere.vertices * (1 + 0.035 * lumps.sum(axis=1))[:, None], sphere.polygons)


@pytest.mark.parametrize("thing", [ball(), boulder(), Mesh(np.ones((500, 3)))])
def test_what_is_not_a_head_is_refused(model, thing):
    with pytest.raises(FaceNotFoundError, match="No face found: "):
        fit_scan(model, thing)


def test_too_few_points_are_refused(model):
    with pytest.raises(HeadMorphError, match="only 12 usable points"):
        fit_scan(model, ball(subdivisions=0))


@pytest.fixture(scope="module")
def picked(model, truth):
    return model.locate_landmarks(truth)


def test_three_landmarks_start_a_fit_on_half_a_face(model, scan, truth, picked):
    half = cropped(scan.mesh, scan.pose.inverse().apply(scan.mesh.vertices)[:, 0] > 2)
    landmarks = {"PRN": picked["prn"], "ex_l": picked["ex_l"], "ch_l": picked["ch_l"], "x": [0] * 3}
    fit = fit_scan(model, half, FitOptions(landmarks=landmarks))
    assert face_gap(model, fit.vertices, truth) < 2.0
    assert "covers only" in fit.warnings[0]
    assert "lacks: x" in fit.warnings[-1]
    assert (fit.warnings[0].code, fit.warnings[-1].code) == ("low_coverage", "landmark_unknown")


def test_landmarks_guide_where_the_scan_has_nothing(model, scan, picked, rng):
    wanted = {name: picked[name] for name in ("prn", "ex_l", "ex_r", "op")}
    wanted["op"] = wanted["op"] + scan.pose.rotation @ [0, 6, 0]
    fit = fit_scan(model, face_only(scan, rng), FitOptions(landmarks=wanted))
    assert np.linalg.norm(fit.landmarks["op"] - wanted["op"]) < 3.0


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda at: {"prn": at["prn"], "sn": at["sn"], "nose": at["n"]}, "got 2 .unknown: nose"),
        (lambda at: dict.fromkeys(("prn", "ex_l", "ex_r"), at["prn"]), "one line"),
        (lambda at: {name: at[name] + 900 for name in ("prn", "ex_l", "ex_r")}, "off the scan"),
        (lambda at: {**at, "gn": at["v"]}, "'gn' is"),
        (lambda at: {**at, "gn": [np.nan, 0, 0]}, "'gn' must be"),
    ],
)
def test_bad_landmarks_are_named(model, scan, picked, change, message):
    with pytest.raises(HeadMorphError, match=message):
        fit_scan(model, scan.mesh, FitOptions(landmarks=change(picked)))


def test_swapped_sides_never_pass_silently(model, scan, picked):
    swapped = {"prn": picked["prn"], "ex_l": picked["ex_r"], "ex_r": picked["ex_l"]}
    try:
        said = " ".join(fit_scan(model, scan.mesh, FitOptions(landmarks=swapped)).warnings)
    except FaceNotFoundError as error:
        said = str(error)
    assert "doubtful" in said or "left and right" in said


@pytest.fixture(scope="module")
def near(scan):
    turn = Rotation.from_rotvec([0.04, 0.03, -0.05]).as_matrix()
    return scan.pose @ Similarity(1.03, turn, np.array([2.0, -3.0, 2.0]))


def test_a_locked_pose_stays_exactly(model, scan, near):
    options = FitOptions(start=near, locks=["scale", "rotation", "translation"])
    assert np.allclose(fit_scan(model, scan.mesh, options).pose.matrix, near.matrix)


def test_locks_follow_the_scans_axes(model, scan, near):
    options = FitOptions(start=near, locks=["rotation-x", "rotation-y", "translation-z"])
    pose = fit_scan(model, scan.mesh, options).pose
    turn = Rotation.from_matrix(pose.rotation @ near.rotation.T).as_rotvec()
    shift = pose.translation - near.translation
    assert [*turn[:2], shift[2]] == pytest.approx([0, 0, 0], abs=1e-9)
    assert min(abs(turn[2]), *np.abs(shift[:2])) > 1e-4


def test_a_locked_scale_keeps_the_true_size(model, scan, truth):
    fit = fit_scan(model, scan.mesh, FitOptions(method="icp", locks=["scale"]))
    assert np.allclose(fit.shape, model.instance(fit.coefficients))
    assert face_gap(model, fit.vertices, truth) < SAME_VERTEX_MM


@pytest.mark.parametrize("options", [{"method": "magic"}, {"locks": ["x"]}, {"mm_per_unit": 0}])
def test_bad_options_are_refused(options):
    with pytest.raises(HeadMorphError, match=r"Choose from|positive"):
        FitOptions(**options)


def test_a_model_that_is_no_head_fits_from_landmarks(rng):
    bone = ball(1.0)
    rest = bone.vertices * [20, 30, 70] + np.square(bone.vertices[:, 2:]) * [15, 0, 0]
    shapes = rest * rng.normal(1, 0.08, (21, 1, 3))
    ends = {name: int(rest[:, axis].argmax()) for axis, name in enumerate("abc")}
    landmarks = {name: Landmark((v, v, v), (1, 0, 0)) for name, v in ends.items()}
    template = MorphableModel(mean=rest, polygons=bone.polygons, landmarks=landmarks)
    model = build_model(template, shapes[:20], components=3)
    goal = Rotation.from_rotvec([1, 2, 0.5]).apply(shapes[20])
    options = FitOptions(method="icp", landmarks=model.locate_landmarks(goal), mm_per_unit=1.0)
    fit = fit_scan(model, Mesh(goal, bone.polygons), options)
    assert np.linalg.norm(fit.vertices - goal, axis=1).mean() < 0.3
    assert fit_scan(model, Mesh(goal, bone.polygons), replace(options, method="auto")).error < 0.1


@needs_shared_data
@pytest.mark.parametrize(
    ("name", "landmarks_mm", "eyes"),
    [
        ("james", 2.6, "open"),
        ("humface", 2.0, "open"),
        # These three are model-labelled, to about 5 mm.
        ("lee_perry_smith", 3.8, "shut"),
        ("nefertiti", 3.7, "open"),
        ("hrtf_head", 7.3, "shut"),
    ],
)
def test_real_scans_are_found_and_fitted(model, name, landmarks_mm, eyes):
    fit = fit_scan(model, real_scan(name)[0])
    assert real_errors(fit, name)["landmarks"] < landmarks_mm
    assert fit.error < 0.2
    assert crease_count(model, fit.shape) == 0
    assert set(fit.expression) == ({"eyeBlinkLeft", "eyeBlinkRight"} if eyes == "shut" else set())
