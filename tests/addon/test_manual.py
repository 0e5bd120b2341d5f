import re

import pytest
from support import ROOT

from headmorph.core import write_mesh

EXAMPLES = re.findall(r"```python\n(.*?)```", (ROOT / "docs/scripting.md").read_text(), re.DOTALL)


@pytest.mark.parametrize("example", EXAMPLES, ids=range(len(EXAMPLES)))
def test_the_examples_run_and_print_a_result(example, scan, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    write_mesh(scan.mesh, "scan.ply")
    exec(example, {})
    assert re.search(r"\d\.\d", capsys.readouterr().out)
