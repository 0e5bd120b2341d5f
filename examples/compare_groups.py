"""Measure two folders of scans, and compare the groups.

    python examples/compare_groups.py patients/ controls/ study/

It writes comparison.html and comparison.csv, and keeps each group's heads and reports.
"""

import argparse
from pathlib import Path

from headmorph.core import Group, fit_batch, starter_head, write_comparison


def measured(scans: Path, output: Path) -> Group:
    """The group's statistics, without the values that a scan says little about."""
    people = []
    for scan, report in fit_batch(starter_head(), scans, output / scans.name, neutral=True):
        for said in [report.failure] if report.failure else report.warnings:
            print(f"{scan}: {said}")
        if not report.failure and "doubtful_fit" not in report.codes:
            values = report.measurements
            people.append({key: values[key] for key in values if key not in report.estimated})
    print(f"{scans.name}: {len(people)} people")
    return Group.of_individuals(scans.name, people)


def main() -> None:
    parser = argparse.ArgumentParser(description="Compare the faces in two folders of scans.")
    parser.add_argument("groups", nargs=2, type=Path, metavar="FOLDER")
    parser.add_argument("output", type=Path)
    args = parser.parse_args()
    if args.groups[0].name == args.groups[1].name:
        parser.error("The folders name the groups, so their names must differ.")

    write_comparison([measured(scans, args.output) for scans in args.groups], args.output)


if __name__ == "__main__":
    main()
