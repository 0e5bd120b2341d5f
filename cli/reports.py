"""What a command says about its result on the terminal."""

import sys
from collections.abc import Iterable

from ..core import Report
from ..core.model import unit_name
from .progress import say


def print_fit(name: str, report: Report) -> None:
    """`report` need only be a fit's summary."""
    say(
        f"{name}: error {report['error_mm']:.2f} mm, {report['coverage']:.0%} of the face covered, "
        f"unit {unit_name(report['mm_per_unit'])}, {report['seconds']:.1f} s"
    )
    print_warnings(report["warnings"])


def print_warnings(warnings: Iterable[str]) -> None:
    for warning in warnings:
        say(f"warning: {warning}", file=sys.stderr)
