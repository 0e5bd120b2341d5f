import pytest
from support import headmorph

from headmorph.core import load_model, measure, read_mesh


def test_a_population_is_built_into_a_model_that_makes_heads(folder):
    assert headmorph("population", "male", "-n", 6, "-o", "men") == 0
    assert headmorph("build", "men", "--components", 4, "-o", "men.npz", "--quality", "q.html") == 0
    assert headmorph("head", "--model", "men.npz", "--set", "al-al=36", "-o", "a.obj") == 0
    own = load_model("men.npz")
    assert measure(own, read_mesh("a.obj").vertices)["al-al"] == pytest.approx(36, abs=0.01)
    assert "Specificity" in (folder / "q.html").read_text("utf-8")


def test_one_scan_extends_the_starter_but_makes_no_model_alone(model, capsys):
    assert headmorph("learn", "scan.ply", "-o", "a.npz") == 1
    assert "at least 2 examples, and there is only scan.ply" in capsys.readouterr().err
    assert headmorph("learn", "scan.ply", "--extend", "-o", "a.npz") == 0
    assert load_model("a.npz").component_count == model.component_count + 1
