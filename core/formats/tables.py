"""Delimited text as people and spreadsheets save it."""

import csv
import re

from ..errors import HeadMorphError

_NUMBER = r"[-+]?(?:\d+(?:[.,]\d*)?|[.,]\d+)(?:[eE][-+]?\d+)?"


def guess_delimiter(lines: list[str]) -> str | None:
    """What separates the cells of most of `lines`; None for runs of spaces."""
    for delimiter in ";\t":
        if 2 * sum(delimiter in line for line in lines) > len(lines):
            return delimiter
    decimal_commas = sum(bool(re.search(r"\d,\d+ +[-+]?\d", line)) for line in lines)
    return "," if 2 * (sum("," in line for line in lines) - decimal_commas) > len(lines) else None


def split_rows(text: str) -> list[tuple[int, list[str]]]:
    """The line number and the trimmed cells of each row that is neither blank nor a comment."""
    numbered = [
        (number, line)
        for number, line in enumerate(text.split("\n"), start=1)
        if line.strip(" \t,;") and not line.lstrip().startswith("#")
    ]
    delimiter = guess_delimiter([line for _, line in numbered])
    rows = []
    for number, line in numbered:
        try:
            cells = next(csv.reader([line], delimiter=delimiter or " ", skipinitialspace=True))
        except csv.Error as error:
            raise HeadMorphError(f"Line {number} is not a row of a table.") from error
        rows.append((number, [cell.strip() for cell in cells]))
    return rows


def as_number(cell: str) -> float | None:
    """The number in a cell, with a decimal point or comma, or None."""
    cell = cell.replace("\N{MINUS SIGN}", "-")
    return float(cell.replace(",", ".")) if re.fullmatch(_NUMBER, cell) else None
