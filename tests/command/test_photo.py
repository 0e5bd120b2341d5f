import json

import numpy as np
import pytest
from PIL import Image
from portraits import camera_at, marks, portrait
from shoots import as_image, likeness_error, painted_scan, shot, stranger
from support import headmorph

from headmorph.core import measure, read_mesh, write_mesh
from headmorph.core.geometry import Surface


@pytest.mark.parametrize("zoom", [1, 10])
def test_a_rotated_jpeg_and_a_png_with_alpha_give_a_textured_head(model, rng, folder, zoom):
    person, tags = model.sample(rng), Image.Exif()
    front, side = (
        Image.fromarray(
            (255 * portrait(person, model.polygons.triangles, camera_at(yaw))).astype(np.uint8)
        )
        for yaw in (0, 90)
    )
    tags[0x0112] = 6
    front.convert("RGB").resize((600 * zoom, 760 * zoom), 0).rotate(90, expand=True).save(
        "front.jpg", exif=tags
    )
    side.save("side.png")
    rows = [
        f"{name},{x * zoom},{y * zoom}"
        for name, (x, y) in marks(model, person, camera_at(0)).items()
    ]
    (folder / "front.csv").write_text("\n".join(["name,x,y", *rows]))
    truth = measure(model, person)
    photos = ["--front", "front.jpg", "--front-points", "front.csv", "--profile", "side.png"]
    rest = ["--known", f"ex-ex={truth['ex-ex']}", "--texture-size", 128, "--report", "a.json"]
    assert headmorph("photo", *photos, *rest, "-o", "my head.obj") == 0
    report = json.loads((folder / "a.json").read_text("utf-8"))
    assert report["warnings"] == []
    assert report["measurements"]["sn-prn"] == pytest.approx(truth["sn-prn"], abs=1.5)
    assert "my_head-colour.png" in (folder / "my_head.mtl").read_text("utf-8")
    texture = np.array(Image.open("my_head-colour.png"))
    assert texture[: int(0.79 * len(texture)), :, 1].max() < 200  # the skin, above eyes and teeth


def test_pictures_alone_give_a_textured_head_and_a_bad_file_is_named(detector, model, folder):
    person = stranger(model)
    as_image(shot(model, person)[0]).resize((240, 297)).save("small.webp")
    as_image(shot(model, person, 30)[0]).rotate(90, expand=True).save("lying.jpg", quality=92)
    (folder / "notes.jpg").write_text("no picture", "utf-8")
    rest = ["-o", "head.obj", "--texture-size", 128, "--report", "a.json"]
    assert headmorph("photo", "notes.jpg", "small.webp", "lying.jpg", *rest) == 0
    report, head = json.loads((folder / "a.json").read_text("utf-8")), read_mesh("head.obj")
    assert report["pictures"] == ["small.webp", "lying.jpg"]
    assert report["codes"] == ["unusable_file", "assumed_size"]
    assert report["uncertainty"]["measurements"].keys() == report["measurements"].keys()
    assert set(report["estimated"]) < set(report["measurements"])
    assert "would help most" in report["advice"]
    assert likeness_error(model, head.vertices, person) < likeness_error(model, model.mean, person)
    lip, cheek = (
        colours_at(model, head, [0, 0, 4], "li"),
        colours_at(model, head, [0, 0, -9], "or_l"),
    )
    assert lip[0] / lip[1] > 1.05 * cheek[0] / cheek[1]


def test_the_light_is_taken_out_and_reported_unless_it_is_kept(model, folder):
    picture, _, camera = shot(model, model.mean)
    as_image(0.4 * picture).save("dim.png")
    rows = [f"{name},{x},{y}" for name, (x, y) in marks(model, model.mean, camera).items()]
    (folder / "dim.csv").write_text("\n".join(["name,x,y", *rows]), "utf-8")

    def run(*options):
        given = ["--front", "dim.png", "--front-points", "dim.csv", "--report", "a.json"]
        assert headmorph("photo", *given, "--texture-size", 64, *options) == 0
        return json.loads((folder / "a.json").read_text("utf-8"))["codes"]

    assert run("-o", "skin.obj") == ["assumed_size", "poor_light"]
    assert run("-o", "lit.obj", "--keep-light") == ["assumed_size"]
    assert run("-o", "bare.ply", "--keep-light") == ["assumed_size", "option_ignored"]
    skin, lit = (
        colours_at(model, read_mesh(f), [0, 0, -9], "or_l") for f in ("skin.obj", "lit.obj")
    )
    assert skin.mean() > 1.5 * lit.mean()


def test_points_cannot_be_mixed_with_bare_pictures(folder, capsys):
    assert (
        headmorph("photo", "a.jpg", "--front", "b.jpg", "--front-points", "b.csv", "-o", "a.obj")
        == 1
    )
    assert "Give every photo that way" in capsys.readouterr().err


def colours_at(model, head, offset, name):
    place = model.locate_landmarks(head.vertices)[name] + offset + [0, -3, 0]
    hits = Surface(head.vertices, head.polygons.triangles).closest(place[None])
    return head.palette(hits.triangles, hits.weights)[0]


@pytest.mark.parametrize("output", ["head.obj", "heads"])
def test_a_fit_writes_the_scans_colours_as_a_texture(model, folder, output):
    scan = painted_scan(model, stranger(model))
    write_mesh(scan, "scan.ply")
    (folder / "heads").mkdir()
    assert headmorph("fit", "scan.ply", "--method", "icp", "--texture", 256, "-o", output) == 0
    head = read_mesh(output if "." in output else "heads/scan.fit.obj")
    place = model.locate_landmarks(head.vertices)["zy_l"]
    true = scan.colours[np.linalg.norm(scan.vertices - place, axis=1) < 5].mean(axis=0)
    assert colours_at(model, head, [0, 3, 0], "zy_l") == pytest.approx(true, abs=0.08)


def test_a_texture_needs_colours_and_an_obj(model, folder, capsys):
    write_mesh(model.mesh(), "scan.ply")
    assert headmorph("fit", "scan.ply", "--texture", "-o", "a.obj") == 1
    assert headmorph("fit", "scan.ply", "--texture", "-o", "a.ply") == 1
    said = capsys.readouterr().err
    assert ("has no texture and no vertex colours" in said, "holds no texture" in said) == (
        True,
        True,
    )


def test_a_point_outside_its_picture_is_refused_with_its_file(folder, capsys):
    Image.new("RGB", (40, 30)).save("front.png")
    (folder / "marks.csv").write_text("name,x,y\nprn,20,15\ngn,20,90", "utf-8")
    given = ["--front", "front.png", "--front-points", "marks.csv"]
    assert headmorph("photo", *given, "-o", "a.ply") == 1
    assert "'gn' in marks.csv lies outside front.png" in capsys.readouterr().err
