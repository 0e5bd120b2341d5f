import ast
from importlib import import_module
from pathlib import Path

import pytest

from headmorph import core


def test_each_name_that_is_loaded_late_is_the_one_that_type_checkers_see():
    declared = {
        alias.name: getattr(import_module(f"headmorph.core.{node.module}"), alias.name)
        for node in ast.walk(ast.parse(Path(core.__file__).read_text("utf-8")))
        if isinstance(node, ast.ImportFrom) and node.level
        for alias in node.names
    }
    assert declared == {name: getattr(core, name) for name in core.__all__}
    assert set(declared) <= set(dir(core))


def test_a_packages_own_name_is_not_public():
    with pytest.raises(AttributeError, match="point_tree"):
        core.point_tree  # noqa: B018
