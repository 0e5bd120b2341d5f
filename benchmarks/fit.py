"""Time, peak memory and error of `headmorph fit`, each scan in a process of its own.

tools/run python benchmarks/fit.py [SCAN...] [--method icp]

With no scans it simulates its own.
"""

import argparse
import json
import os
import subprocess
import sys
import tempfile
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import numpy as np

from headmorph.core import Mesh, Polygons, starter_head, write_mesh
from headmorph.core.fitting.simulation import simulate_scan
from headmorph.core.geometry.mesh import subdivide


def simulated_scans(folder: Path) -> list[Path]:
    mesh = simulate_scan(starter_head(), np.random.default_rng(0)).mesh
    vertices, triangles = subdivide(*subdivide(mesh.vertices, mesh.polygons.triangles))
    scans = {
        "mesh": mesh,
        "cloud": Mesh(mesh.vertices),
        "large-mesh": Mesh(vertices, Polygons.uniform(triangles)),
    }
    paths = [folder / f"{name}-{len(scan.vertices)}.ply" for name, scan in scans.items()]
    for scan, path in zip(scans.values(), paths, strict=True):
        write_mesh(scan, path)
    return paths


def measure(scan: Path, method: str, folder: Path) -> str:
    report = folder / "report.json"
    command = [Path(sys.executable).parent / "headmorph", "fit", scan, "--method", method]
    command += ["-o", folder / "head.obj", "--report", report]
    with subprocess.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL) as fit:
        _, status, usage = os.wait4(fit.pid, 0)
    if status:
        return "refused"
    said = json.loads(report.read_text())
    megabytes = usage.ru_maxrss / (2**20 if sys.platform == "darwin" else 2**10)
    return f"{said['seconds']:7.2f} {megabytes:7.0f} {said['error_mm']:8.2f}"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("scans", nargs="*", type=Path)
    parser.add_argument("--method", default="auto")
    args = parser.parse_args()
    with tempfile.TemporaryDirectory() as scratch:
        print(f"{'scan':28} seconds peak MB error mm")
        # A child starts with its parent's peak memory, so the parent must stay small.
        with ProcessPoolExecutor(1) as pool:
            scans = args.scans or pool.submit(simulated_scans, Path(scratch)).result()
        for scan in scans:
            print(f"{scan.name:28} {measure(scan, args.method, Path(scratch))}")


if __name__ == "__main__":
    main()
