import inspect
from dataclasses import fields

import numpy as np
import pytest

from headmorph import core

CLASSES = [name for name in core.__all__ if inspect.isclass(getattr(core, name))]


@pytest.fixture(scope="module")
def made(model):
    values = [
        *(model, model.mesh(), model.polygons, model.regions[0], model.landmarks["prn"]),
        *(model.posterior(), core.Head(model), core.Head(model).report(), core.Character()),
        *(core.Group.preset("male"), core.Clip("a.mp4"), core.Notice("code", "A sentence.")),
        *(core.HeadMorphError("No."), core.FaceNotFoundError("No.")),
    ]
    return {type(value).__name__: value for value in values}


def filled(kind, value):
    """An instance with that value in every field, which its constructor might refuse."""
    instance = object.__new__(kind)
    vars(instance).update({field.name: value for field in fields(kind)})
    return instance


@pytest.mark.parametrize("name", CLASSES)
def test_a_repr_is_one_short_line(name, made, model):
    large = (model.mean, model, dict(model.expressions), "word\n" * 99, (np.eye(2),) * 2)
    values = [made[name]] if name in made else [filled(getattr(core, name), v) for v in large]
    for text in map(repr, values):
        assert "\n" not in text
        assert len(text) <= 200
        assert " at 0x" not in text


def test_a_repr_gives_sizes_and_leaves_out_defaults(model):
    assert repr(core.FitOptions(method="icp", age=7.0)) == "FitOptions(method='icp', age=7)"
    assert repr(core.Mesh(model.mean)).startswith("Mesh(vertices=<6496x3 array>")
