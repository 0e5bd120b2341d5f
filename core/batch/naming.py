"""Naming each scan's outputs, so that no two share a file."""

from collections import defaultdict
from collections.abc import Sequence
from pathlib import Path

from ..formats import folded_name


def distinct_names(scans: Sequence[Path]) -> dict[Path, str]:
    """Scans of one name are told apart by their type, then by their folders, and last by number.

    The names stay apart on a disk that ignores letter case.
    """
    names, parts = {s: s.stem for s in scans}, {s: s.resolve().parts[1:] for s in scans}
    for depth in range(1, max(map(len, parts.values()), default=0) + 1):
        for namesakes in _namesakes(names):
            if len({folded_name("-".join(parts[scan])) for scan in namesakes}) > 1:
                names |= {scan: "-".join(parts[scan][-depth:]) for scan in namesakes}
    while clashes := _namesakes(names):
        for namesakes in clashes:
            for number, scan in enumerate(sorted(namesakes, key=str)[1:], start=2):
                names[scan] += f"-{number}"
    return names


def _namesakes(names: dict[Path, str]) -> list[list[Path]]:
    groups = defaultdict(list)
    for scan, name in names.items():
        groups[folded_name(name)].append(scan)
    return [group for group in groups.values() if len(group) > 1]
