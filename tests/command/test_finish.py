import io
import json
from dataclasses import replace

import numpy as np
import pytest
import trimesh
from PIL import Image
from shoots import as_image, shot, stranger
from support import headmorph, scanned

from headmorph.core import read_mesh, write_mesh
from headmorph.core.formats.companions import gltf_json

NODES = {"Head", "Eye.L", "Eye.R", "Brows", "Lashes"}


def nodes(path):
    return {node["name"] for node in json.loads(gltf_json(path.read_bytes(), "glb"))["nodes"]}


def forehead(path):
    """Its sRGB, as another library reads it."""
    meshes = trimesh.load(io.BytesIO(path.read_bytes()), "glb", process=False).geometry.values()
    skin = max(meshes, key=lambda mesh: mesh.area)
    picture = np.array(skin.visual.material.baseColorTexture.convert("RGB")) / 255
    is_near = np.linalg.norm(skin.vertices - [0.0, 0.06, 0.088], axis=1) < 0.02
    u, v = (len(picture) * skin.visual.uv[is_near]).astype(int).T
    return np.median(picture[-1 - v, u], axis=0)


def test_a_character_is_finished_in_the_tone_that_is_asked_for(folder):
    assert not headmorph("head", "--seed", 2, "--skin-tone", 1, "--finish", "-o", "dark.glb")
    assert nodes(folder / "dark.glb") >= NODES
    assert not headmorph("head", "--skin-tone", 0, "-o", "pale.obj")
    pale = np.array(Image.open(folder / "pale-colour.png"))[600, 1024] / 255
    assert forehead(folder / "dark.glb")[0] < 0.35 < 0.7 < pale[0]


def test_a_scan_is_finished_upright_with_its_colours(folder, model):
    scan, colour = (
        scanned(model, model.mean + 0.4 * model.expressions["jawOpen"]),
        [0.5, 0.35, 0.27],
    )
    lying = replace(
        scan,
        vertices=scan.vertices[:, [1, 2, 0]] / 10,
        colours=np.tile(colour, (len(scan.vertices), 1)),
    )
    write_mesh(lying, "scan.ply")
    assert not headmorph("fit", "scan.ply", "--finish", "--texture", 256, "-o", "head.glb")
    assert nodes(folder / "head.glb") >= NODES
    assert forehead(folder / "head.glb") == pytest.approx(colour, abs=0.04)
    assert np.ptp(read_mesh("head.glb").vertices, axis=0) == pytest.approx(
        [0.174, 0.276, 0.212], abs=0.012
    )


def test_photos_are_finished(folder, model, detector):
    as_image(shot(model, stranger(model))[0]).save("a.png")
    assert not headmorph("photo", "a.png", "--finish", "--texture-size", 256, "-o", "head.glb")
    assert nodes(folder / "head.glb") >= NODES


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ("head --finish -o a.obj", "End the name with .glb"),
        ("head --skin-tone 2 -o a.glb", "tone must be a number from 0 to 1"),
        ("head --skin-tone 0.5 -o a.ply", "holds no texture"),
        ("head --finish --texture -o a.glb", "one or the other"),
        ("fit scan.ply --finish --detail 1 -o a.glb", "--detail"),
        ("fit scan.ply --keep-light -o a.glb", "needs --finish"),
        ("photo a.png --finish -o a.obj", "End the name with .glb"),
    ],
)
def test_options_that_cannot_be_obeyed_are_refused(folder, capsys, arguments, cause):
    assert headmorph(*arguments.split())
    assert cause in capsys.readouterr().err
    assert [path.name for path in folder.iterdir()] == ["scan.ply"]
