import pytest

from headmorph.core import write_mesh


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch, scan):
    monkeypatch.chdir(tmp_path)
    write_mesh(scan.mesh, "scan.ply")
    return tmp_path
