"""Delimited text as people and spreadsheets save it."""

import csv
import io
import math
import re
from collections.abc import Iterable, Sequence

from ..runtime import HeadMorphError

Cell = str | float | None

_NUMBER = r"[-+]?(?:\d+(?:[.,]\d*)?|[.,]\d+)(?:[eE][-+]?\d+)?"
# A spreadsheet's error, such as #N/A or #DIV/0!, starts a row of data.
_COMMENT = re.compile(r"\s*#(?!(?:N/A|[A-Z/0]+[!?])(?:[,;\s]|$))")


def guess_delimiter(lines: list[str]) -> str | None:
    """What separates the cells of most of `lines`; None for runs of spaces."""
    lines = [re.sub('"[^"]*"', "", line) for line in lines]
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
        if line.strip(" \t,;") and not _COMMENT.match(line)
    ]
    delimiter = guess_delimiter([line for _, line in numbered])
    rows = []
    for number, line in numbered:
        try:
            cells = next(
                csv.reader([line.strip(" ")], delimiter=delimiter or " ", skipinitialspace=True)
            )
        except csv.Error as error:
            raise HeadMorphError(f"Line {number} is not a row of a table.") from error
        rows.append((number, [cell.strip() for cell in cells]))
    return rows


def as_number(cell: str) -> float | None:
    """The number in a cell, with a decimal point or comma, or None."""
    cell = cell.replace("\N{MINUS SIGN}", "-")
    number = float(cell.replace(",", ".")) if re.fullmatch(_NUMBER, cell) else math.inf
    return number if math.isfinite(number) else None


def as_text(cell: str) -> str:
    """A cell's text, without the guard that `encode_table` gave it."""
    return cell[1:] if cell.startswith("'") and _needs_guard(cell[1:]) else cell


def encode_table(rows: Iterable[Sequence[Cell]], places: int = 3) -> bytes:
    """CSV for spreadsheets: marked as UTF-8, and with no text that they would run as a formula."""
    text = io.StringIO()
    plain = csv.writer(text, lineterminator="\n")
    quoted = csv.writer(text, lineterminator="\n", quoting=csv.QUOTE_ALL)
    for row in rows:
        cells = [_written(cell, places) for cell in row]
        # Some spreadsheets split at these too, which would lay bare a formula behind one.
        is_risky = any(";" in cell or "\t" in cell for cell in cells)
        (quoted if is_risky else plain).writerow(cells)
    content = text.getvalue()
    return content.encode("ascii" if content.isascii() else "utf-8-sig", "replace")


def _written(cell: Cell, places: int) -> str:
    if isinstance(cell, str):
        line = " ".join(cell.splitlines())
        return f"'{line}" if _needs_guard(line) else line
    return "" if cell is None else str(round(cell, places) + 0)


def _needs_guard(text: str) -> bool:
    # A row that starts with # would be read back as a comment.
    return text.lstrip("' \t").startswith(("=", "+", "-", "@", "#")) or text.startswith("\t")
