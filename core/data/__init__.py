"""The starter head, and the tables that ship with it."""

import csv
from pathlib import Path


def shipped_table(name: str) -> list[dict[str, str]]:
    with (Path(__file__).parent / f"{name}.csv").open(encoding="utf-8") as table:
        return list(csv.DictReader(table))
