"""What the command takes beyond its computing: starting, reading and writing."""

import compileall
import re
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
from scaling import scan_of_size

from headmorph.core import write_mesh

ROOT = Path(__file__).resolve().parent.parent
JAMES = ROOT.parent / "shared/data/scans/james/james.obj"
RUNS = 7


def run(*words):
    """The seconds in all, and those that a fit says it computed for."""
    started = time.perf_counter()
    command = [Path(sys.executable).parent / "headmorph", *words]
    said = subprocess.run(command, check=True, capture_output=True, text=True).stdout
    computing = re.search(r"([\d.]+) s$", said, re.MULTILINE)
    return time.perf_counter() - started, float(computing[1]) if computing else 0.0


def main():
    for package in ("core", "cli"):
        compileall.compile_dir(ROOT / package, quiet=1)  # as an install does
    with tempfile.TemporaryDirectory() as folder:
        scan = JAMES if JAMES.is_file() else Path(folder) / "simulated.obj"
        if scan != JAMES:
            write_mesh(scan_of_size(7000), scan)
        fit = ["fit", scan, "-o", f"{folder}/head.obj"]
        cases = {
            "--help": ["--help"],
            "--version": ["--version"],
            f"fit {scan.name}": fit,
            "the same with --report": [*fit, "--report", f"{folder}/report.json"],
        }
        times = np.array([[run(*words) for words in cases.values()] for _ in range(RUNS)])
    print(f"{f'seconds, the median of {RUNS}':28} in all  beyond computing")
    for name, (whole, computing) in zip(cases, times.transpose(1, 2, 0), strict=True):
        print(f"{name:28} {np.median(whole):6.2f} {np.median(whole - computing):10.2f}")


if __name__ == "__main__":
    main()
