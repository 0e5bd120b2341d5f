"""What a batch sends to its workers, what makes it fit a scan again, and how it names heads."""

import json
import os
import pickle
import pickletools
import shutil
from concurrent.futures import Executor, Future
from pathlib import Path

import numpy as np
import pytest
import trimesh
from support import written

from headmorph.core import HeadMorphError, read_mesh
from headmorph.core.batch.naming import distinct_names
from headmorph.core.batch.outputs import is_whole
from headmorph.core.batch.payloads import ScanPayload
from headmorph.core.formats import Material, encode_mesh, textured_obj
from headmorph.core.formats.files import digest, is_same_file, write_files
from headmorph.core.geometry.subdivision import subdivisions
from headmorph.core.runtime.executors import run_tasks

pytestmark = pytest.mark.windows
TRIANGLE = "v 0 0 0\nv 1 0 0\nv 0 1 0\nf 1 2 3\n"


@pytest.fixture
def gltf(tmp_path):
    (tmp_path / "scan").mkdir()
    files = trimesh.exchange.gltf.export_gltf(trimesh.creation.box().scene(), merge_buffers=True)
    tree = json.loads(files.pop("model.gltf"))
    tree["buffers"][0]["uri"], tree["images"] = "my%20box.bin", [{"uri": "skin.png"}]
    written(tmp_path, "scan/my box.bin", *files.values())
    written(tmp_path, "scan/skin.png", "pixels")
    return written(tmp_path, "scan/box.gltf", json.dumps(tree))


def test_a_gltf_is_opened_by_a_worker_with_no_disk_and_no_paths(gltf):
    expected, sent = read_mesh(gltf).vertices, pickle.dumps(ScanPayload.of(gltf))
    shutil.rmtree(gltf.parent)
    assert np.array_equal(pickle.loads(sent).open().vertices, expected)
    assert not [text for _, text, _ in pickletools.genops(sent) if str(text).startswith("pathlib")]


@pytest.mark.parametrize("name", ["my box.bin", "skin.png"])
def test_a_gltf_counts_as_changed_when_a_file_of_its_own_is(gltf, name):
    before = ScanPayload.of(gltf).digest
    written(gltf.parent, name, (gltf.parent / name).read_bytes()[::-1])
    assert ScanPayload.of(gltf).digest != before


def test_a_buffer_that_is_missing_or_outside_the_folder_is_named(gltf):
    (gltf.parent / "my box.bin").rename(gltf.parent.parent / "box.bin")
    written(gltf.parent, gltf.name, gltf.read_bytes().replace(b"my%20", b"../"))
    assert list(ScanPayload.of(gltf).companions) == ["skin.png"]
    with pytest.raises(HeadMorphError, match=r"buffer '\.\./box\.bin' is not in its folder"):
        read_mesh(gltf)


def test_an_objs_materials_and_textures_travel_with_it(tmp_path):
    (tmp_path / "maps").mkdir()
    for name in ("maps/my skin.jpg", "bumps.png", "notes.txt"):
        written(tmp_path, name, name)
    maps = ["map_Kd -s 1 1 1 maps\\my skin.jpg", "bump D:\\old\\bumps.png", "map_Ks notes.txt"]
    written(tmp_path, "my head.mtl", "\r\n".join(["newmtl a", *maps, "map_d gone.png"]))
    scan = written(tmp_path, "head.obj", f"mtllib my head.mtl\n{TRIANGLE}")
    payload = ScanPayload.of(scan)
    assert list(payload.companions.values())[1:] == [b"maps/my skin.jpg", b"bumps.png"]
    written(tmp_path, "maps/my skin.jpg", "painted over")
    assert ScanPayload.of(scan).digest != payload.digest


def test_a_scan_of_one_file_is_known_by_its_bytes_so_earlier_batches_resume(tmp_path):
    assert ScanPayload.of(written(tmp_path, "a.obj", TRIANGLE)).digest == digest(TRIANGLE.encode())


def test_names_stay_apart_on_a_disk_that_ignores_case_and_accents():
    scans = ["x/b.ply", "x/a.ply", "x/A.obj", "y/c.ply", "z/C.ply", "x/\xe9.ply", "x/e\u0301.ply"]
    names = list(distinct_names([Path(scan) for scan in scans]).values())
    assert names == ["b", "a.ply", "A.obj", "y-c.ply", "z-C.ply", "\xe9-2", "e\u0301"]


@pytest.mark.skipif(Path("a") == Path("A"), reason="Windows takes the two for one scan")
def test_names_that_differ_only_in_case_are_numbered_in_any_order():
    scans = [Path(name) for name in ("ann.ply", "Ann.ply", "ann-2.ply")]
    names = distinct_names(scans)
    assert len({name.lower() for name in names.values()}) == 3
    assert distinct_names(scans[::-1]) == names


@pytest.mark.parametrize("exists", [False, True])
def test_two_spellings_are_one_file_just_where_the_disk_says_so(tmp_path, exists):
    lower, upper = tmp_path / "new/head.obj", tmp_path / "new/HEAD.obj"
    ignores_case = written(tmp_path, "probe", "").with_name("PROBE").exists()
    if exists:
        lower.parent.mkdir()
        lower.touch()
    assert is_same_file(lower, upper) == ignores_case
    assert is_same_file(lower, tmp_path / "new/../new/head.obj")
    assert not is_same_file(lower, lower.with_suffix(".ply"))


def test_a_head_is_not_whole_if_any_of_its_files_is_cut_short_or_gone(tmp_path, model):
    head, slots = tmp_path / "a b.fit.obj", np.arange(len(model.polygons)) // 3000 % 2
    materials = [Material("Skin", picture=np.ones((4, 4, 3))), Material("Plain")]
    files = textured_obj(model.mesh(), materials, slots, head)
    write_files(files)
    for path, content in files.items():
        assert is_whole(head, model, 0)
        at_a_line = content[: content.rfind(b"\n", 0, len(content) // 2) + 1]
        for rest in (b"", content[:-2], at_a_line, bytes(len(content))):
            path.write_bytes(rest)
            assert not is_whole(head, model, 0)
        path.unlink()
        assert not is_whole(head, model, 0)
        path.write_bytes(content)


def test_a_detailed_head_needs_all_its_faces_and_an_edited_one_is_kept(tmp_path, model):
    (step,) = subdivisions(model.polygons, len(model.mean), 1)
    content = encode_mesh(step.of(model.mesh()), "a.obj")
    assert is_whole(written(tmp_path, "a.obj", content), model, 1)
    assert not is_whole(written(tmp_path, "a.obj", content[: content.rfind(b"f ")]), model, 1)
    assert is_whole(written(tmp_path, "a.obj", f"# Blender 4.5\n{TRIANGLE}"), model, 1)


@pytest.mark.parametrize(
    ("owner", "name", "kept"), [(os, "fsync", b"old"), (Path, "replace", b"new")]
)
def test_an_interrupt_leaves_all_of_the_old_files_or_all_of_the_new(
    tmp_path, monkeypatch, owner, name, kept
):
    def interrupted(*arguments):
        monkeypatch.undo()
        getattr(owner, name)(*arguments)
        raise KeyboardInterrupt

    paths = [written(tmp_path, own, "old") for own in ("a.obj", "a.png")]
    monkeypatch.setattr(owner, name, interrupted)
    with pytest.raises(KeyboardInterrupt):
        write_files(dict.fromkeys(paths, b"new"))
    assert [path.read_bytes() for path in tmp_path.iterdir()] == [kept, kept]


class Stalled(Executor):
    def __init__(self):
        self.futures = []

    def submit(self, task):
        self.futures.append(Future())
        return self.futures[-1]


def test_more_tasks_go_out_when_the_width_grows_and_dropped_ones_end_the_batch():
    executor, sent = Stalled(), []

    def width():
        sent.append(len(executor.futures))
        if len(sent) == 2:
            executor.futures[0].set_result("done")
            executor.futures[1].cancel()
        return 3 * len(sent)

    outcomes = run_tasks(((number, int) for number in range(10)), executor, width)
    assert next(outcomes) == (0, "done")
    with pytest.raises(HeadMorphError, match="dropped their tasks"):
        next(outcomes)
    assert (sent, len(executor.futures)) == ([0, 3], 6)
