"""The way in docs/game-engine.md, on a real scan with a real take."""

import bpy
import habits
import numpy as np
from scenes import activate, world_vertices
from support import SHARED_DATA, face_gap, needs_shared_data

from headmorph.core import fit_scan, read_mesh


@needs_shared_data
def test_james_goes_from_his_scan_to_a_file_and_the_scene_reopens(tmp_path, capfd):
    ops = bpy.ops.headmorph
    ops.import_scan(filepath=str(SHARED_DATA / "scans/james/james.obj"))
    ops.fit()
    ops.finish(size=256)
    ops.add_skin()
    assert bpy.context.object.headmorph.skin_warnings == ""
    ops.import_take(filepath=str(SHARED_DATA / "motion/take.csv"))
    bpy.context.scene.frame_end = 12  # the exporter's time grows with it
    for ending in ("glb", "fbx"):
        ops.export_copy(filepath=str(tmp_path / f"james.{ending}"), at_origin=True)
    bpy.context.scene.frame_set(60)
    shown = world_vertices(bpy.data.objects["Head"])
    assert habits.orphans() == []
    habits.reopen(tmp_path)
    head = activate(bpy.data.objects["Head"])
    assert np.array_equal(world_vertices(head), shown)
    head.modifiers["HeadMorph Smooth"].show_viewport = False
    assert habits.eyes_adrift(head) < 0.04
    assert "Error" not in "".join(capfd.readouterr())


@needs_shared_data
def test_james_gets_the_commands_head_though_the_importer_turns_him(model):
    path = SHARED_DATA / "scans/james/james.obj"
    bpy.ops.headmorph.import_scan(filepath=str(path))
    bpy.ops.headmorph.fit()
    in_blender = 1000.0 * np.array([v.co for v in bpy.data.objects["Head"].data.vertices])
    assert face_gap(model, in_blender, fit_scan(model, read_mesh(path)).shape) < 0.1
