"""How often the truth lies within two of the standard deviations that a fit reports.

tools/run benchmarks uncertainty

ICT-FaceKit has none of our landmarks. So each of our vertices is tied to the place on its mesh
where the fits of some other people put it on average, and is carried to each person.
"""

import sys
import tempfile
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import numpy as np

from headmorph.core import fit_scan, fit_uncertainty, measure, read_mesh, starter_head
from headmorph.core.anthropometry import catalogue
from headmorph.core.geometry import Surface

sys.path.insert(0, str(Path(__file__).resolve().parents[2] / "shared/judge"))
import scans

KINDS = ("clean", "face", "cloud", "holes", "hair", "stereo", "smile")
PEOPLE, OTHERS = range(500, 504), range(600, 606)
TRIANGLES = scans.ict()["outer_triangles"].astype(np.int64)
SKIN = TRIANGLES[(TRIANGLES < scans.SKIN).all(axis=1)]


def fitted(case):
    """The fit, and the person at rest and as scanned, in the fit's own frame."""
    kind, seed = case
    with tempfile.TemporaryDirectory() as folder:
        scan = scans.simulated(kind, seed, Path(folder))
        fit = fit_scan(starter_head(), read_mesh(scan.path))
    at_rest = scans.ict_head(np.random.default_rng([seed, scans.KINDS.index(kind)]))
    return fit, at_rest[:, [0, 2, 1]] * [1, -1, 1], fit.pose.inverse().apply(scan.true_head)


def ties(points, head):
    surface = Surface(head, SKIN)
    return surface.barycentric(surface.closest(points, 16))[:, : len(head)]


def main():
    model, neutral = starter_head(), 10.0 * scans.ict()["neutral"].astype(float)
    with ProcessPoolExecutor(2) as pool:
        others = list(pool.map(fitted, [("clean", seed) for seed in OTHERS]))
        spots = np.mean([ties(fit.shape, true) @ neutral for fit, _, true in others], axis=0)
        carry = ties(spots, neutral)
        # What lies beneath the skin keeps its usual depth.
        depths = np.mean([fit.shape - carry @ true for fit, _, true in others], axis=0)
        print("kind     measurements  landmarks  median SD of lengths  estimated")
        for kind in KINDS:
            values, places, deviations, estimated = [], [], [], []
            for fit, at_rest, true in pool.map(fitted, [(kind, seed) for seed in PEOPLE]):
                doubt, found = fit_uncertainty(model, fit), measure(model, fit.neutral)
                right = measure(model, carry @ at_rest + depths)
                values += [abs(found[k] - right[k]) / sd for k, sd in doubt.measurements.items()]
                ours, theirs = map(model.locate_landmarks, (fit.shape, carry @ true + depths))
                places += [
                    np.linalg.norm(ours[k] - theirs[k]) / sd for k, sd in doubt.landmarks.items()
                ]
                deviations += [
                    sd for k, sd in doubt.measurements.items() if catalogue()[k].unit == "mm"
                ]
                estimated.append(len(doubt.estimated))
            shares = (f"{np.mean(np.less(scores, 2.0)):12.1%}" for scores in (values, places))
            print(f"{kind:8}", *shares, f"{np.median(deviations):15.1f} {np.mean(estimated):15.1f}")


if __name__ == "__main__":
    main()
