"""Point clouds as text: x, y and z first on each line, and anything after them."""

import re

import numpy as np

from ..geometry import Mesh
from ..runtime import HeadMorphError
from .tables import guess_delimiter

_ROW = re.compile(r'^[ \t]*(?:"?[-+]?\.?\d[\d.,eE+-]*"?(?:[ \t,;]+|$)){3}', re.MULTILINE)


def parse_xyz(text: str) -> Mesh:
    """A title, a header or a count of points before the first row is passed over."""
    first = _ROW.search(text)
    if first is None:
        raise HeadMorphError("No line starts with three numbers.")
    text = text[first.start() :]
    delimiter = guess_delimiter([line for line in text[:4000].split("\n") if line.strip()])
    text = text.replace(",", " " if delimiter == "," else ".").replace(";", " ").replace('"', "")
    try:
        return Mesh(np.loadtxt(text.split("\n"), usecols=range(3), ndmin=2))
    except ValueError as error:
        raise HeadMorphError(f"A line does not start with three numbers: {error}") from error
