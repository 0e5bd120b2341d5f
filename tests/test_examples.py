import ast
import csv
import runpy
import sys

import numpy as np
import pytest
from support import ROOT, scanned

from headmorph import core

EXAMPLES = ROOT / "examples"


@pytest.fixture
def run(tmp_path, monkeypatch):
    def run(name, *arguments):
        monkeypatch.setattr(sys, "argv", [name, *map(str, arguments)])
        runpy.run_path(str(EXAMPLES / name), run_name="__main__")

    monkeypatch.chdir(tmp_path)
    return run


def test_they_use_only_public_names():
    imports = [
        (node.module, alias.name)
        for path in EXAMPLES.glob("*.py")
        for node in ast.walk(ast.parse(path.read_text("utf-8")))
        if isinstance(node, ast.ImportFrom) and node.module.startswith("headmorph")
        for alias in node.names
    ]
    assert {module for module, _ in imports} == {"headmorph.core"}
    assert {name for _, name in imports} <= set(core.__all__)


def test_scans_become_assets_and_a_second_run_keeps_them(run, scan, tmp_path, capsys):
    core.write_mesh(scan.mesh, "scans/ann.ply")
    (tmp_path / "scans/bad.ply").write_text("nonsense")
    arguments = ("scans_to_assets.py", "scans", "assets", "--size", 32, "--jobs", 1)
    run(*arguments)
    head = tmp_path / "assets/ann.fit.glb"
    assert b'"Lashes"' in head.read_bytes()
    assert "bad.ply: Cannot read" in capsys.readouterr().out
    written = head.stat().st_mtime_ns
    run(*arguments)
    assert head.stat().st_mtime_ns == written


def test_a_crowd_has_different_people(run, tmp_path):
    run("crowd.py", "crowd", "--count", 2, "--size", 32)
    first, second = (core.read_mesh(path).vertices for path in sorted(tmp_path.glob("crowd/*")))
    assert np.abs(np.ptp(first, axis=0) - np.ptp(second, axis=0)).max() > 0.002


def test_a_study_finds_the_wider_nose(run, model, tmp_path):
    for name, width in (("narrow", 31.0), ("wide", 39.0)):
        head = core.Head(model).with_measurements({"al-al": width})
        core.write_mesh(scanned(model, head.vertices), f"{name}/a.ply")
    run("compare_groups.py", "narrow", "wide", "study")
    rows = csv.DictReader((tmp_path / "study/comparison.csv").read_text("utf-8").splitlines())
    means = {row["group"]: float(row["mean"]) for row in rows if row["measurement"] == "al-al"}
    assert means == pytest.approx({"narrow": 31.0, "wide": 39.0}, abs=1.5)
