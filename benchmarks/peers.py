"""HeadMorph beside MeshMonk, trimesh's NRICP and Blender's Shrinkwrap, on the same scans."""

import argparse
import json
import subprocess
import sys
import tempfile
from pathlib import Path
from typing import NamedTuple

import numpy as np
from bare_numpy import without_blas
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
from headmorph.core.model import landmark_matrix

MODEL = starter_head()
SKIN, TRIANGLES = np.unique(MODEL.skin_triangles, return_inverse=True)
TRIANGLES = TRIANGLES.reshape(-1, 3)
REAL_SCANS = DEFAULT_FILE.parents[1] / "scans" / "scans.json"
_LONGEST_SECONDS = 600


class Case(NamedTuple):
    scan: Mesh  # in mm
    marks: np.ndarray  # the PICKS that the peers are given
    truth: np.ndarray  # the true head, or a real scan's points on the face
    labels: dict  # the landmarks that are scored


def write_case(path, scan, marks):
    at = MODEL.locate_landmarks(MODEL.mean)
    picks = point_tree(MODEL.mean[SKIN]).query([at[name] for name in PICKS])[1]
    start = best_similarity(MODEL.mean[SKIN][picks], marks).apply(MODEL.mean[SKIN])
    template = {"start": start, "triangles": TRIANGLES, "skin": SKIN, "picks": picks}
    np.savez(path, points=scan.vertices, faces=scan.polygons.triangles, marks=marks, **template)


def simulated(population, count):
    rng = np.random.default_rng(0)
    for person in population.people(count, rng):
        scan, truth = population.manifold_scan(person, rng)
        marks = truth[list(population.picks.values())]
        yield Case(scan, marks, truth, dict(zip(PICKS, marks, strict=True)))


def real(labels_by_path):
    """Our own fit stands in for the clicks, and finds the scan's points on the face."""
    for path, labels in labels_by_path.items():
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
        labels = {name: fit.mm_per_unit * np.array(at) for name, at in labels.items()}
        on_face = near[skin.closest(near).distances < 4.0]
        yield Case(Mesh(points, scan.polygons), marks, on_face, labels)


def attempt(tool, case):
    result = case.with_name("result.npz")
    command = [sys.executable, Path(__file__).with_name("contestants.py"), tool, case, result]
    try:
        environment = without_blas() if tool.endswith("no BLAS") else None
        subprocess.run(
            command, capture_output=True, timeout=_LONGEST_SECONDS, check=True, env=environment
        )
    except subprocess.CalledProcessError as error:
        print(f"{tool} failed: {error.stderr.decode().strip().rpartition(chr(10))[2]}")
    except subprocess.TimeoutExpired:
        print(f"{tool} took over {_LONGEST_SECONDS} s")
    else:
        return dict(np.load(result))
    return None


def landmark_error(fit, labels):
    if not labels:
        return np.nan
    found = landmark_matrix(MODEL, list(labels))[:, SKIN] @ fit
    return np.linalg.norm(found - list(labels.values()), axis=1).mean()


def row(population, results, cases):
    fits, truths = [r["vertices"].astype(float) for r in results], [case.truth for case in cases]
    if population is None:
        errors = [
            Surface(fit, TRIANGLES).closest(truth, 12).distances.mean()
            for fit, truth in zip(fits, truths, strict=True)
        ]
    else:
        meshes = [Mesh(fit, Polygons.uniform(TRIANGLES)) for fit in fits]
        errors = [surface_error(population, *pair) for pair in zip(truths, meshes, strict=True)]
    landmarks = np.mean([landmark_error(f, c.labels) for f, c in zip(fits, cases, strict=True)])
    wander = drift(population, truths, fits) if population and len(fits) > 2 else np.nan
    seconds = [result["seconds"] for result in results]
    megabytes = max(result["megabytes"] for result in results)
    return (
        f"{len(fits):5} {np.mean(seconds):8.2f} {min(seconds):6.2f} {max(seconds):6.2f} "
        f"{megabytes:8.0f} {np.mean(errors):8.2f} {landmarks:10.2f} {wander:6.2f}"
    )


def race(title, population, cases, tools):
    """Scan by scan, so that a change in the machine's speed meets every tool alike."""
    print(f"{title}, with {[len(case.scan.vertices) for case in cases]} vertices")
    done = {tool: [] for tool in tools}
    with tempfile.TemporaryDirectory() as scratch:
        for case in cases:
            write_case(Path(scratch) / "case.npz", case.scan, case.marks)
            for tool, pairs in done.items():
                if (result := attempt(tool, Path(scratch) / "case.npz")) is not None:
                    pairs.append((result, case))
    print(f"{'tool':16} fits  seconds  least   most  peak MB  surface  landmarks  drift")
    for tool, pairs in done.items():
        if pairs:
            print(f"{tool:15} {row(population, *zip(*pairs, strict=True))}", flush=True)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--scans", type=Path, help="a folder of real scans, which have no drift")
    parser.add_argument("--people", type=int, default=6)
    parser.add_argument("--tools", nargs="+", choices=TOOLS, default=list(TOOLS))
    args = parser.parse_args()
    if args.scans:
        cases = list(real({path: {} for path in mesh_files([args.scans])}))
        race(f"The scans in {args.scans}", None, cases, args.tools)
        return
    if REAL_SCANS.is_file():
        records = json.loads(REAL_SCANS.read_bytes())
        cases = list(real({REAL_SCANS.parent / r["file"]: r["landmarks"] for r in records}))
        race("Real scans", None, cases, args.tools)
    population = Ict() if DEFAULT_FILE.is_file() else Starter()
    cases = list(simulated(population, args.people))
    race(f"Simulated scans of {population.name}", population, cases, args.tools)


if __name__ == "__main__":
    main()
