import re
import subprocess
import sys

import bpy
import pytest
from support import ROOT, put_checkout_in

from headmorph import core

MANUAL = (ROOT / "docs/scripting.md").read_text("utf-8")
CORRECTIONS = (ROOT / "docs/corrections.md").read_text("utf-8")
EXAMPLES = re.findall(r"```python\n(.*?)```", MANUAL + CORRECTIONS, re.DOTALL)
# The add-on is left enabled, as a user's script would leave it.
PLAIN_SCRIPT = """
import sys, bpy
bpy.context.preferences.extensions.repos.new(name="a", module="a", custom_directory=sys.argv[1])
bpy.ops.preferences.addon_enable(module="bl_ext.a.headmorph")
bpy.ops.headmorph.add_head()
bpy.ops.headmorph.export_copy(filepath=sys.argv[1] + "/head.glb")
"""


@pytest.mark.parametrize("example", EXAMPLES, ids=range(len(EXAMPLES)))
def test_the_examples_run_and_print_a_result(example, scan, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    core.write_mesh(scan.mesh, "scan.ply")
    exec(example, {})
    assert re.search(r"\d\.\d", capsys.readouterr().out)


def test_every_public_name_is_listed():
    needing_a_mouse = {"place_landmarks", "place_pairs", "confirm_overwrite"}
    needing_a_mouse |= {"place_pins", "drag_correction"}
    names = {*dir(bpy.ops.headmorph), *core.__all__} - needing_a_mouse
    assert {name for name in names if f"`{name}`" not in MANUAL} == set()


def test_a_script_with_the_bpy_module_exits_cleanly(tmp_path):
    put_checkout_in(tmp_path)
    assert subprocess.call([sys.executable, "-c", PLAIN_SCRIPT, tmp_path], timeout=120) == 0
