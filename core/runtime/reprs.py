"""Reprs of one short line, for values that hold large arrays."""

from collections.abc import Mapping, Sized
from dataclasses import MISSING, fields, is_dataclass
from typing import Any

_LONGEST_VALUE, _LONGEST_LINE = 40, 200  # characters


def brief_repr(self: Any) -> str:
    """Name the public fields that are not at their defaults, and give the size of large ones."""
    shown = {}
    for field in fields(self):
        value = getattr(self, field.name)
        default = field.default if field.default_factory is MISSING else field.default_factory()
        is_comparable = type(value) is type(default) and not hasattr(value, "shape")
        if field.name[0] != "_" and not (is_comparable and value == default):
            shown[field.name] = value
    return brief_line(type(self).__name__, shown)


def brief_line(kind: str, values: Mapping[str, object]) -> str:
    """A line such as `Mesh(vertices=<8x3 array>)`. The values that do not fit are left out."""
    parts, room = [], _LONGEST_LINE - len(f"{kind}(, ...)")
    for name, value in values.items():
        part = f"{name}={_brief(value)}"
        room -= len(part) + len(", ")
        if room < 0:
            parts.append("...")
            break
        parts.append(part)
    return f"{kind}({', '.join(parts)})"


def _brief(value: Any) -> str:
    if not is_dataclass(value) and (shape := getattr(value, "shape", ())):
        return f"<{'x'.join(map(str, shape))} array>"
    if isinstance(value, float):
        return f"{value:.4g}"
    is_long = isinstance(value, Sized) and len(value) > _LONGEST_VALUE
    if not is_long and len(text := repr(value)) <= _LONGEST_VALUE and "\n" not in text:
        return text
    if isinstance(value, str):
        return repr(f"{value[: _LONGEST_VALUE - 5]}...")
    if isinstance(value, Sized) and not is_dataclass(value):
        return f"<{len(value)} item{'s' * (len(value) != 1)}>"
    return f"<{type(value).__name__}>"
