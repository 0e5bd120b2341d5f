import bpy
import numpy as np
import pytest
from scenes import addon_module, coordinates
from support import ball

from headmorph.core import Mesh, write_mesh


def shown_panels():
    panels = [
        getattr(bpy.types, name) for name in dir(bpy.types) if name.startswith("HEADMORPH_PT")
    ]
    tops = [panel for panel in panels if not getattr(panel, "bl_parent_id", "")]
    return {p.bl_label for p in tops if not hasattr(p, "poll") or p.poll(bpy.context)}


def test_the_tab_shows_only_what_applies_and_a_cube_is_no_scan():
    bpy.ops.mesh.primitive_cube_add()
    assert addon_module("head.sources.scans").chosen_scan(bpy.context) is None
    assert shown_panels() == {"Start", "More Tools"}
    bpy.ops.headmorph.add_demo_scan()
    assert shown_panels() == {"Start", "Fit to Scan", "More Tools"}
    bpy.ops.headmorph.fit(method="ICP")
    head = bpy.context.object
    assert head.headmorph.fit.error < 0.6
    assert 1.0 < head.location.z < 1.3  # on the cube, and not inside it
    assert shown_panels() == {
        "Start",
        "Fit to Scan",
        "Shape",
        "Finish",
        "Animate",
        "Export",
        "More Tools",
    }


@pytest.mark.parametrize(("times", "codes"), [(1.0, []), (0.4, ["assumed_size"])])
def test_an_imported_scan_stands_upright_at_life_size(scan, tmp_path, times, codes):
    write_mesh(Mesh(times * scan.mesh.vertices, scan.mesh.polygons), tmp_path / "a.ply")
    bpy.ops.headmorph.import_scan(filepath=str(tmp_path / "a.ply"), stand=True)
    stored = coordinates(bpy.context.object.data.vertices)
    assert stored == pytest.approx(times * scan.mesh.vertices, abs=1e-3)
    bpy.ops.headmorph.fit(method="ICP")
    head = bpy.context.object
    assert np.array(head.matrix_world) == pytest.approx(np.eye(4), abs=0.02)
    assert head.headmorph.fit.codes.split() == codes
    bpy.ops.headmorph.fit(method="ICP", unit="MM")  # which is the file's own
    assert head.headmorph.life_scale == pytest.approx(1 / times, rel=0.05)


def test_a_scan_with_no_face_is_imported_as_it_is(tmp_path):
    write_mesh(Mesh(ball().vertices[:20]), tmp_path / "a.ply")
    assert bpy.ops.headmorph.import_scan(filepath=str(tmp_path / "a.ply"), stand=True) == {
        "FINISHED"
    }
    assert bpy.context.object.matrix_world.is_identity
