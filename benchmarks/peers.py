"""HeadMorph beside MeshMonk, trimesh's NRICP and Blender's Shrinkwrap, on the same scans."""

import argparse
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np
from contestants import TOOLS
from ict import DEFAULT_FILE, Ict
from people import PICKS, Starter, drift, surface_error

from headmorph.core import (
    FitOptions,
    HeadMorphError,
    Mesh,
    Polygons,
    fit_scan,
    read_mesh,
    starter_head,
)
from headmorph.core.formats.meshes import mesh_files
from headmorph.core.geometry.closest import Surface
from headmorph.core.geometry.clouds import point_tree
from headmorph.core.geometry.transforms import best_similarity

MODEL = starter_head()
SKIN, TRIANGLES = np.unique(MODEL.skin_triangles, return_inverse=True)
TRIANGLES = TRIANGLES.reshape(-1, 3)
_LONGEST_SECONDS = 600


def write_case(path, scan, marks):
    at = MODEL.locate_landmarks(MODEL.mean)
    picks = point_tree(MODEL.mean[SKIN]).query([at[name] for name in PICKS])[1]
    start = best_similarity(MODEL.mean[SKIN][picks], marks).apply(MODEL.mean[SKIN])
    template = {"start": start, "triangles": TRIANGLES, "skin": SKIN, "picks": picks}
    np.savez(path, points=scan.vertices, faces=scan.polygons.triangles, marks=marks, **template)


def simulated(population, count):
    """Each scan, its landmarks, and the true head."""
    rng = np.random.default_rng(0)
    for person in population.people(count, rng):
        scan, truth = population.scan(person, rng)
        yield scan, truth[list(population.picks.values())], truth


def real(folder):
    """In mm. Our own fit stands in for the clicks, and finds the scan's points on the face."""
    for path in mesh_files([folder]):
        try:
            scan = read_mesh(path)
            fit = fit_scan(MODEL, scan, FitOptions(method="icp"))
        except HeadMorphError as error:
            print(f"Left out {path.name}: {error}")
            continue
        points = fit.mm_per_unit * scan.vertices
        marks = fit.mm_per_unit * np.array([fit.landmarks[name] for name in PICKS])
        near = points[np.linalg.norm(points - marks.mean(axis=0), axis=1) < 60.0]
        skin = Surface(fit.mm_per_unit * fit.vertices, MODEL.skin_triangles)
        yield Mesh(points, scan.polygons), marks, near[skin.closest(near).distances < 4.0]


def attempt(tool, case):
    result = case.with_name("result.npz")
    command = [sys.executable, Path(__file__).with_name("contestants.py"), tool, case, result]
    try:
        subprocess.run(command, capture_output=True, timeout=_LONGEST_SECONDS, check=True)
    except subprocess.CalledProcessError as error:
        print(f"{tool} failed: {error.stderr.decode().strip().rpartition(chr(10))[2]}")
    except subprocess.TimeoutExpired:
        print(f"{tool} took over {_LONGEST_SECONDS} s")
    else:
        return dict(np.load(result))
    return None


def row(population, results, truths):
    fits = [result["vertices"].astype(float) for result in results]
    if population is None:
        gaps = [
            Surface(f, TRIANGLES).closest(t, 12).distances
            for f, t in zip(fits, truths, strict=True)
        ]
        errors = [gap.mean() for gap in gaps]
    else:
        meshes = [Mesh(fit, Polygons.uniform(TRIANGLES)) for fit in fits]
        errors = [surface_error(population, *pair) for pair in zip(truths, meshes, strict=True)]
    wander = drift(population, truths, fits) if population and len(fits) > 2 else np.nan
    seconds = np.mean([result["seconds"] for result in results])
    megabytes = max(result["megabytes"] for result in results)
    return f"{len(fits):5} {seconds:8.2f} {megabytes:8.0f} {np.mean(errors):8.2f} {wander:6.2f}"


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--scans", type=Path, help="a folder of real scans, which have no drift")
    parser.add_argument("--people", type=int, default=6)
    parser.add_argument("--tools", nargs="+", choices=TOOLS, default=list(TOOLS))
    args = parser.parse_args()
    population = None if args.scans else Ict() if DEFAULT_FILE.is_file() else Starter()
    cases = list(real(args.scans) if args.scans else simulated(population, args.people))
    print(f"Scans of {args.scans or population.name}")
    print(f"{'tool':16} fits  seconds  peak MB  surface  drift")
    with tempfile.TemporaryDirectory() as scratch:
        paths = [Path(scratch) / f"{number}.npz" for number in range(len(cases))]
        for path, (scan, marks, _) in zip(paths, cases, strict=True):
            write_case(path, scan, marks)
        for tool in args.tools:
            pairs = [
                (attempt(tool, path), case[2]) for path, case in zip(paths, cases, strict=True)
            ]
            if done := [pair for pair in pairs if pair[0] is not None]:
                print(f"{tool:15} {row(population, *zip(*done, strict=True))}", flush=True)


if __name__ == "__main__":
    main()
