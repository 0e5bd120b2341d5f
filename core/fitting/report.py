"""The report of a head or a fit: plain values for JSON, which are also typed attributes."""

import json
from collections.abc import Callable
from typing import Any, Generic, TypeVar

from ..formats import FilePath, as_path, write_files
from ..runtime import brief_line

Value = TypeVar("Value")
Matrix = list[list[float]]


class _Entry(Generic[Value]):
    """An attribute that reads the entry of its own name, or is `absent()` if there is none."""

    def __init__(self, absent: Callable[[], Value]) -> None:
        self._absent = absent

    def __set_name__(self, owner: type, name: str) -> None:
        self._name = name

    def __get__(self, report: "Report | None", owner: type) -> Value:
        return report[self._name] if report and self._name in report else self._absent()

    def __set__(self, report: "Report", value: Value) -> None:
        report[self._name] = value


class Report(dict[str, Any]):
    """What is known of a head, as the command's `--report` writes it.

    It is a dict of plain values, and each entry is also a typed attribute. The attribute of an
    entry that the report lacks is None, or empty if it is a collection.

    Attributes:
        landmarks: Each landmark's [x, y, z]. A fit's are in the scan's frame.
        measurements: Each measurement of the neutral head, in mm or degrees.
        seconds: The computing time.
        warnings: The warnings' sentences.
        codes: The code of each warning.
        failure: Why a batch could not fit the scan. The report then has nothing else.
        method: The method of a fit to a scan.
        error_mm: The mean distance from the face to the scan, where the scan has data.
        coverage: The share of the face where it has, from 0 to 1.
        mm_per_unit: The length of the scan's unit.
        pose: The 4 x 4 matrix from the upright head in mm to the scan.
        expression: The weight of each expression that the scan shows.
        rough_age: The years that were given, or guessed for a child.
        saw_colour: Whether the face detector found the features in the scan's colours.
        unexplained_mm: The furthest miss in each feature where the head misses the scan.
        uncertainty: Standard deviations by name, under "landmarks" and "measurements".
        estimated: The measurements that the scan or the photos say little about.
        pictures: The name of each photo that was used.
        cameras: Each photo's 3 x 4 matrix.
        expressions: The weights that each photo shows.
        misses_mm: How far each photo's landmarks are missed.
        advice: Which further photo would help most.
    """

    landmarks = _Entry[dict[str, list[float]]](dict)
    measurements = _Entry[dict[str, float]](dict)
    seconds = _Entry[float | None](lambda: None)
    warnings = _Entry[list[str]](list)
    codes = _Entry[list[str]](list)
    failure = _Entry[str | None](lambda: None)
    method = _Entry[str | None](lambda: None)
    error_mm = _Entry[float | None](lambda: None)
    coverage = _Entry[float | None](lambda: None)
    mm_per_unit = _Entry[float | None](lambda: None)
    pose = _Entry[Matrix](list)
    expression = _Entry[dict[str, float]](dict)
    rough_age = _Entry[float | None](lambda: None)
    saw_colour = _Entry[bool | None](lambda: None)
    unexplained_mm = _Entry[dict[str, float]](dict)
    uncertainty = _Entry[dict[str, dict[str, float]]](dict)
    estimated = _Entry[list[str]](list)
    pictures = _Entry[list[str]](list)
    cameras = _Entry[list[Matrix]](list)
    expressions = _Entry[list[dict[str, float]]](list)
    misses_mm = _Entry[list[dict[str, float]]](list)
    advice = _Entry[str | None](lambda: None)

    def __repr__(self) -> str:
        return brief_line("Report", self)

    def encode(self) -> bytes:
        """The report as JSON."""
        return (json.dumps(self, indent=2) + "\n").encode()

    def save(self, path: FilePath) -> None:
        """Write the report as JSON. Raises HeadMorphError if the file cannot be written."""
        write_files({as_path(path): self.encode()})
