"""How long a refit holds Blender, and how well pins mend the fits to the crowd.

tools/run python benchmarks/corrections.py
"""

import json
import sys
import time
from pathlib import Path

import numpy as np
from blender import enabled_addon

from headmorph.core import Corrections, FitOptions, fit_scan, read_mesh, refit, starter_head

sys.path.insert(0, str(Path(__file__).resolve().parents[1] / "tests"))
from support import SHARED_DATA, crease_count, eyeball_through_lids, teeth_through_lips

SCANS = (
    "scans/james/james.obj",
    "scans/lee_perry_smith/head.obj",
    "faces/a-neutral.ply",
    "faces/h-pucker.ply",
    "crowd/00-smile.ply",
    "crowd/12-smile.ply",
)
PINNED = ("ch_l", "ch_r", "en_l", "en_r")  # `sto` and `prn` are left out, to judge the rest by


def timed(operator, **arguments):
    wall, cpu = time.perf_counter(), time.process_time()
    operator(**arguments)
    return f"{time.perf_counter() - wall:.2f} ({time.process_time() - cpu:.2f})"


def time_operators(bpy, path):
    """Each operator is timed whole, from reading the scan to writing 52 shape keys."""
    from mathutils import Vector

    model, ops = starter_head(), bpy.ops.headmorph
    bpy.ops.wm.read_homefile(use_empty=True)
    ops.import_scan(filepath=str(SHARED_DATA / path))
    scan = bpy.context.object.name
    ops.add_head(expressions=True)
    ops.fit(scan=scan)
    head, corner = bpy.context.object, model.landmarks["ch_l"].vertices[0]
    to_world = head.matrix_world.to_3x3() * 0.001
    shown = head.evaluated_get(bpy.context.evaluated_depsgraph_get()).data.vertices[corner].co
    goal = head.matrix_world @ shown + to_world @ Vector((3, 1, 2))
    times = [timed(ops.pin_vertex, vertex=corner, position=goal)]
    for curve, point in (("upper_lid_l", 2), ("lower_lip", 3)):
        ops.add_curve(curve=curve)
        place = bpy.data.objects[f"{curve} {point}"].matrix_world.translation
        goal = place + to_world @ Vector((0, 0, -2))
        times.append(timed(ops.move_curve, curve=curve, point=point, position=goal))
    nose = np.linalg.norm(model.mean - model.locate_landmarks(model.mean)["prn"], axis=1) < 30
    head.vertex_groups.new(name="Nose").add(np.flatnonzero(nose).tolist(), 1.0, "REPLACE")
    return [*times, timed(ops.relax, vertex_group="Nose")]


def mend(row):
    model, labels = starter_head(), row["landmarks"]
    scan = read_mesh(SHARED_DATA / "crowd" / f"{row['name']}.ply")
    options = FitOptions(corrections=Corrections(pins={name: labels[name] for name in PINNED}))
    fit = fit_scan(model, scan)
    mended = refit(model, scan, fit, options)

    def miss(each, names):
        return max(np.linalg.norm(each.landmarks[name] - labels[name]) for name in names)

    is_unsound = [
        crease_count(model, each.shape) + crease_count(model, each.neutral) > 0
        or max(eyeball_through_lids(model, each.shape), teeth_through_lips(model, each.shape)) > 0
        for each in (fit, mended)
    ]
    return {
        "the worst pin, before": miss(fit, PINNED),
        "the worst pin, after": miss(mended, PINNED),
        "sto, before": miss(fit, ["sto"]),
        "sto, after": miss(mended, ["sto"]),
        "error, before": fit.error,
        "error, after": mended.error,
        "a fold or a part through the skin, before": is_unsound[0],
        "a fold or a part through the skin, after": is_unsound[1],
        "moved by a second refit": np.abs(
            refit(model, scan, mended, options).shape - mended.shape
        ).max(),
    }


def main():
    with enabled_addon() as bpy:
        rows = [(path, time_operators(bpy, path)) for path in SCANS]
    print("Seconds (and CPU seconds) for a pin, a lid, a lip, and relaxing the nose")
    for path, times in rows:
        print(path, *times, sep=" | ")
    crowd = json.loads((SHARED_DATA / "crowd/crowd.json").read_text("utf-8"))
    results = [mend(row) for row in crowd[::2]]
    print(f"Four pins on each of {len(results)} scans: mean and greatest")
    for name in results[0]:
        values = np.array([result[name] for result in results], float)
        print(f"{name}: {values.mean():.2f}, {values.max():.2f}")


if __name__ == "__main__":
    main()
