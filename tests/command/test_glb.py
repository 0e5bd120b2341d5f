import json

import numpy as np
import pytest
from support import headmorph

from headmorph.core import Mesh, Polygons, read_mesh, write_mesh
from headmorph.core.formats.companions import gltf_json
from headmorph.core.geometry import point_tree


def test_a_head_is_written_with_its_keys(folder, model):
    headmorph("head", "-o", "a.glb")
    (mesh,) = json.loads(gltf_json((folder / "a.glb").read_bytes(), "glb"))["meshes"]
    assert mesh["extras"]["targetNames"] == list(model.expressions)
    assert 0.2 < np.ptp(read_mesh("a.glb").vertices[:, 1]) < 0.4


def test_an_expression_is_in_the_keys_and_on_only_if_asked_for(folder, model):
    opened = model.mean + 0.5 * model.expressions["jawOpen"]
    write_mesh(Mesh(opened / 10, Polygons.uniform(model.skin_triangles)), "scan.ply")
    for options, weight in (((), 0.0), (("--posed",), 0.5)):
        headmorph("fit", "scan.ply", "-o", "a.glb", *options)
        (mesh,) = json.loads(gltf_json((folder / "a.glb").read_bytes(), "glb"))["meshes"]
        jaw = mesh["weights"][list(model.expressions).index("jawOpen")]
        assert jaw == pytest.approx(weight, abs=0.1)
        distances = point_tree(1000 * read_mesh("a.glb").vertices).query(model.mean[model.skin])[0]
        assert np.percentile(distances, 90) < 2.0


@pytest.mark.parametrize("command", [("head",), ("fit", "scan.ply", "--method", "icp")])
def test_levels_of_detail_are_written_beside_the_head(folder, command):
    assert headmorph(*command, "--lods", 2, "-o", "a.glb") == 0
    counts = [len(read_mesh(f"a{end}.glb").polygons) for end in ("", "_LOD1", "_LOD2")]
    assert counts == pytest.approx(counts[0] / np.array([1, 2, 4]), abs=2)


@pytest.mark.parametrize(
    ("words", "message"),
    [
        (("head", "-o", "a.obj"), "need a .glb"),
        (("photo", "a.jpg", "-o", "a.obj"), "need a .glb"),
        (("fit", "a_LOD1.glb", "-o", "a.glb"), "also an input"),
        (("fit", "scan.ply", "a_LOD1.glb", "-o", "out"), "takes one scan"),
    ],
)
def test_levels_that_cannot_be_written_are_refused_at_once(folder, capsys, words, message):
    (folder / "a_LOD1.glb").write_text("mine")
    assert headmorph(*words, "--lods", 1) != 0
    assert message in capsys.readouterr().err
    assert (folder / "a_LOD1.glb").read_text() == "mine"
