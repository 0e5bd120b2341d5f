"""Every workflow on PyPI's numpy, and on one without BLAS as Blender's own is.

tools/run python benchmarks/numpys.py [WORD...]
"""

import json
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
from bare_numpy import without_blas
from blender import enabled_addon
from scaling import scan_of_size

from headmorph import core

ROOT = Path(__file__).resolve().parent.parent
sys.path.insert(0, str(ROOT / "tests"))
sys.path.insert(0, str(ROOT / "tools"))
import workflows  # noqa: E402

REAL_SCANS = ROOT.parent / "shared/data/scans"
RUNS = 3


def fitting(read):
    def prepare(core):
        model, scan = core.starter_head(), read()
        return lambda: core.fit_scan(model, scan).shape

    return prepare


def real_scans():
    listing = REAL_SCANS / "scans.json"
    return {
        f"fit {record['name']}": fitting(lambda r=record: core.read_mesh(REAL_SCANS / r["file"]))
        for record in (json.loads(listing.read_bytes()) if listing.is_file() else ())
    }


def in_blender(_core):
    """Fit, every slider, expressions and controls, by the operators."""
    scan = workflows.simulated_scan(core).mesh

    def work():
        with enabled_addon() as bpy, tempfile.TemporaryDirectory() as folder:
            core.write_mesh(scan, f"{folder}/scan.ply")
            bpy.ops.wm.ply_import(filepath=f"{folder}/scan.ply")
            bpy.ops.headmorph.fit()
            for slider in bpy.context.object.headmorph.measurements:
                slider.percentile = 50
            bpy.ops.headmorph.add_expressions()
            bpy.ops.headmorph.add_controls()
            return 1000 * np.array([vertex.co for vertex in bpy.context.object.data.vertices])

    return work


WORKFLOWS = {
    **real_scans(),
    "fit 200,000 points": fitting(lambda: core.Mesh(scan_of_size(200_000).vertices)),
    **workflows.WORKFLOWS,
    "build from 200 with holes": workflows.building(200, holed=True),
    "in Blender": in_blender,
}


def run_here(name, output):
    work = WORKFLOWS[name](core)
    started = time.perf_counter()
    result = np.array(work())
    has_blas = np.show_config("dicts")["Build Dependencies"]["blas"].get("found", False)
    np.savez(output, seconds=time.perf_counter() - started, result=result, has_blas=has_blas)


def run_apart(name, *, has_blas):
    environment = None if has_blas else without_blas()
    with tempfile.TemporaryDirectory() as folder:
        output = Path(folder) / "run.npz"
        command = [sys.executable, __file__, "--here", name, output]
        subprocess.run(command, env=environment, check=True, stdout=subprocess.DEVNULL)
        run = dict(np.load(output))
    if run["has_blas"] != has_blas:
        raise SystemExit("The wrong numpy was loaded. Remove PYTHONPATH and try again.")
    return run


def main():
    print(f"The least of {RUNS} runs in turn, and how far the results lie apart")
    print(f"{'workflow':28} with BLAS  without  ratio  mean gap  largest gap")
    for name in WORKFLOWS:
        if sys.argv[1:] and not any(word in name for word in sys.argv[1:]):
            continue
        runs = [run_apart(name, has_blas=turn % 2 == 0) for turn in range(2 * RUNS)]
        usual, bare = (min(run["seconds"] for run in runs[first::2]) for first in (0, 1))
        gaps = np.abs(runs[0]["result"] - runs[1]["result"])
        figures = f"{usual:9.2f} {bare:8.2f} {bare / usual:6.2f}"
        print(f"{name:28} {figures} {np.nanmean(gaps):9.0e} {np.nanmax(gaps):12.0e}", flush=True)


if __name__ == "__main__":
    run_here(*sys.argv[2:]) if sys.argv[1:2] == ["--here"] else main()
