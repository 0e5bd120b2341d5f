"""Heads from the photos of 16 real sitters: profiles, smiles, uncertainty and strangers.

tools/run python benchmarks/portraits.py
"""

import importlib.util
import json
import sys
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import numpy as np
import trimesh
from sitters import PORTRAITS, VIEWS, WOMEN

from headmorph.core import fit_pictures, measure, read_picture, starter_head
from headmorph.core.fitting import anatomy_of
from headmorph.core.geometry import best_similarity, lengths

JUDGES = Path(__file__).resolve().parents[2] / "shared/judge"
sys.path.append(str(JUDGES))
_spec = importlib.util.spec_from_file_location("judge", JUDGES / "portraits.py")
judge = importlib.util.module_from_spec(_spec)
_spec.loader.exec_module(judge)

RECORDS = sorted(json.loads((PORTRAITS / "portraits.json").read_bytes()), key=lambda r: r["group"])
# Stereo and the prior's components were set on these. A few weights were then checked on all.
TUNED_ON = ("003", "007", "010", "025", "043", "082", "094", "137", "172")


def fitted(*photos):
    pictures = [read_picture(PORTRAITS / f"{name}-{view}.jpg") for name, view in photos]
    return fit_pictures(starter_head(), pictures)


def profile_error(record, shape):
    model, name = starter_head(), record["name"]

    def misfit(edge, vertices):
        head = trimesh.Trimesh(vertices, model.polygons.triangles, process=False)
        return judge.misfit(edge, head, model.locate_landmarks(vertices)["prn"])

    sides = record["rows"].items()
    edges = [judge.outline(PORTRAITS / f"{name}-{view}.jpg", rows) for view, rows in sides]
    return np.mean([misfit(edge, model.mean)[1] * misfit(edge, shape)[0] for edge in edges])


def covered(fit, better):
    """The share of a better head's measurements that lie within two of the fit's SDs."""
    ours, theirs = (measure(starter_head(), each.shape) for each in (fit, better))
    return np.mean(
        [abs(ours[k] - theirs[k]) < 2 * sd for k, sd in fit.deviations.measurements.items()]
    )


def is_flagged(fit):
    return "different_people" in [warning.code for warning in fit.warnings]


def figures(number):
    record, other = RECORDS[number], RECORDS[(number + 1) % len(RECORDS)]["name"]
    name, face = record["name"], anatomy_of(starter_head()).face
    one, two, three, five = (fitted(*((name, v) for v in VIEWS[:n])) for n in (1, 2, 3, 5))
    smile, rest = fitted((name, "smiling_front")).shape[face], one.shape[face]
    return {
        "profile, mean head": profile_error(record, starter_head().mean),
        "profile, one view": profile_error(record, one.shape),
        "profile, three views": profile_error(record, three.shape),
        "profile, five views": profile_error(record, five.shape),
        "smile to neutral": lengths(best_similarity(smile, rest).apply(smile) - rest).mean(),
        "covered, one view": covered(one, five),
        "covered, three views": covered(three, five),
        "false alarm, two views": is_flagged(two),
        "false alarm, three or five": is_flagged(three) or is_flagged(five),
        "stranger caught": is_flagged(fitted((name, VIEWS[0]), (other, VIEWS[2]))),
    }


def main():
    with ProcessPoolExecutor(2) as pool:
        rows = list(pool.map(figures, range(len(RECORDS))))
    names, is_black = zip(*((r["name"], r["group"] == "Black") for r in RECORDS), strict=True)
    is_black, is_woman, is_held = (
        np.array(is_black),
        np.isin(names, WOMEN),
        ~np.isin(names, TUNED_ON),
    )
    groups = {"Black": is_black, "others": ~is_black, "women": is_woman, "men": ~is_woman}
    groups |= {"Black, held back": is_black & is_held, "others, held back": ~is_black & is_held}
    print(" " * 28, " | ".join(f"{name} ({chosen.sum()})" for name, chosen in groups.items()))
    for key in rows[0]:
        values = np.array([row[key] for row in rows], float)
        print(f"{key:28}", " | ".join(f"{values[chosen].mean():.2f}" for chosen in groups.values()))


if __name__ == "__main__":
    main()
