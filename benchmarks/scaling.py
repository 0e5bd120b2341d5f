"""How the command's time and memory grow with a scan's size, and a batch's time with cores."""

import json
import os
import subprocess
import sys
import tempfile
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import numpy as np
from blender import seconds

from headmorph.core import Mesh, Polygons, starter_head, write_mesh
from headmorph.core.fitting.simulation import simulate_scan
from headmorph.core.geometry.clouds import cell_means, voxel_cells
from headmorph.core.geometry.mesh import subdivide, without_degenerate

COMMAND = [Path(sys.executable).parent / "headmorph", "fit"]
BATCH_SIZE = 16


def scan_of_size(count, seed=0):
    """A simulated scan with about that many points."""
    mesh = simulate_scan(starter_head(), np.random.default_rng(seed)).mesh
    points, triangles = subdivide(mesh.vertices, mesh.polygons.triangles)
    levels, size = max(int(np.ceil(np.log(count / 70_000) / np.log(4))), 0), 2.0
    for _ in range(8):
        size *= np.sqrt((voxel_cells(points, size).max() + 1) * 4**levels / count)
    cells = voxel_cells(points, size)
    points, triangles = cell_means(cells, points), cells[triangles]
    triangles = without_degenerate(triangles)
    for _ in range(levels):
        points, triangles = subdivide(points, triangles)
    return Mesh(points, Polygons.uniform(triangles))


def write_scans(folder, count):
    mesh = scan_of_size(count)
    write_mesh(mesh, folder / "mesh.ply")
    write_mesh(Mesh(mesh.vertices), folder / "cloud.ply")
    return len(mesh.vertices)


def measure(scan):
    report = scan.with_suffix(".json")
    command = [*COMMAND, scan, "-o", scan.with_suffix(".obj"), "--report", report]
    with subprocess.Popen(command, stdout=subprocess.DEVNULL) as fit:
        usage = os.wait4(fit.pid, 0)[2]
    said = json.loads(report.read_text("utf-8"))
    return (
        f"{said['seconds']:.2f} s, {usage.ru_maxrss / 1024:.0f} MB, error {said['error_mm']:.2f} mm"
    )


def batch(folder, jobs):
    command = [*COMMAND, folder / "batch", "-o", folder / f"heads-{jobs}", "--jobs", str(jobs)]
    subprocess.run(command, check=True, capture_output=True)


def main():
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch)
        for count in (100_000, 1_000_000, 5_000_000):
            # A child starts with its parent's peak memory, so the parent must stay small.
            with ProcessPoolExecutor(1) as pool:
                count = pool.submit(write_scans, folder, count).result()
            for kind in ("mesh", "cloud"):
                print(f"{kind} of {count:,} points: {measure(folder / f'{kind}.ply')}", flush=True)
        for seed in range(BATCH_SIZE):
            write_mesh(scan_of_size(60_000, seed), folder / "batch" / f"{seed}.ply")
        one, two = (seconds(batch, folder, jobs) for jobs in (1, 2))
        print(
            f"{BATCH_SIZE} scans: {one:.1f} s with one job, {two:.1f} s with two: {one / two:.2f}x"
        )


if __name__ == "__main__":
    main()
