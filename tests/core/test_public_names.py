import ast
import inspect
import re
from dataclasses import fields, is_dataclass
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


@pytest.mark.parametrize("name", core.__all__)
def test_a_docstring_has_several_lines_and_names_every_argument_and_field(name):
    value = getattr(core, name)
    text = inspect.cleandoc(value.__doc__)
    assert len(text.splitlines()) > 2
    if is_dataclass(value):
        wanted = [f"\n    {field.name}: " for field in fields(value) if field.name[0] != "_"]
    else:
        wanted = [] if inspect.isclass(value) else inspect.signature(value).parameters
        wanted = [rf"`{argument}\b" for argument in wanted]
    assert [part for part in wanted if not re.search(part, text)] == []
