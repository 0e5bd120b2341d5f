import json

import numpy as np
import pytest
from expressive import ELSEWHERE, person, scan_of, smile_of
from support import ball, check_with_khronos, face_mask, headmorph

from headmorph.core import read_mesh, write_mesh
from headmorph.core.formats.companions import gltf_json


@pytest.fixture
def smile(folder, model):
    shape = person(model)
    moves = smile_of(model, shape)
    write_mesh(scan_of(model, shape), "scans/rest.ply")
    write_mesh(scan_of(model, shape + moves, ELSEWHERE), "scans/grin.ply")
    return moves


def test_a_key_is_a_mesh_beside_an_obj(folder, model, smile):
    command = ["scans/rest.ply", "--key", "smile=scans/grin.ply", "--report", "r.json"]
    assert headmorph("fit", *command, "-o", "a.obj") == 0
    moves = read_mesh("a.smile.obj").vertices - read_mesh("a.obj").vertices
    assert np.linalg.norm(moves - smile, axis=1)[face_mask(model)].mean() < 1.0
    report = json.loads((folder / "r.json").read_text())
    assert report["keys"]["smile"]["error_mm"] < 0.4
    assert report["keys"]["smile"]["codes"] == []


@pytest.mark.usefixtures("smile")
def test_a_folder_gives_a_finished_glb_its_keys_though_one_scan_fails(folder, capsys):
    write_mesh(ball(), "scans/ball.ply")
    options = ["--split-keys", "--personalise", "--finish", "--texture", "128"]
    assert headmorph("fit", "scans/rest.ply", "--key", "scans", *options, "-o", "a.glb") == 1
    assert "without the keys ball" in capsys.readouterr().err
    head = json.loads(gltf_json((folder / "a.glb").read_bytes(), "glb"))["meshes"][0]
    assert head["extras"]["targetNames"][52:55] == ["grin", "grinLeft", "grinRight"]
    check_with_khronos(folder / "a.glb")


@pytest.mark.usefixtures("smile")
@pytest.mark.parametrize(
    ("options", "reason"),
    [
        (["--key", "smile=none.ply"], "no file none.ply"),
        (["--key", "a=scans/grin.ply", "A=scans/grin.ply"], "Two keys are named"),
        (["--key", "=scans/grin.ply"], "key's name"),
        (["--split-keys"], "need --key"),
        (["--key", "scans", "--personalise"], "only a .glb"),
    ],
)
def test_a_wrong_key_is_refused_before_any_work(folder, capsys, options, reason):
    assert headmorph("fit", "scans/rest.ply", *options, "-o", "a.obj") == 1
    assert reason in capsys.readouterr().err
    assert not (folder / "a.obj").exists()
