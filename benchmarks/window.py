"""How long each workflow holds Blender's window, less the drawing.

tools/run python benchmarks/window.py [WORKFLOW...]

A stepped operator's pauses are its start, each step and its end. Any other is one pause. They run
in one process, in the order of a first session, so what is worked out once counts where it falls.
"""

import sys
import tempfile
import time
from pathlib import Path
from unittest.mock import patch

import numpy as np
from blender import addon_module, enabled_addon, seconds

ROOT = Path(__file__).resolve().parent.parent
JAMES = ROOT.parent / "shared/data/scans/james/james.obj"
sys.path.insert(0, str(ROOT / "tools"))
_SHOWN_SECONDS = 0.1  # a shorter pause passes for a slow frame
pauses = []


def timed(stage, work, *arguments):
    started = time.perf_counter()
    try:
        return work(*arguments)
    finally:
        pauses.append((time.perf_counter() - started, stage))


def run_in_steps(operator, context):
    """What the modal operator does for each timer event."""
    job, stage = timed("starting", operator.new_job, context), "first step"

    def advance():
        step = next(job.steps)
        job.show(context, step)
        return step.stage

    while True:
        try:
            stage = timed(f"after {stage}", advance)
        except StopIteration as finished:
            return timed("ending", operator.keep, context, job, finished.value)


def report(label, work):
    pauses.clear()
    timed("", work)
    longest = sorted(pauses[:-1] or pauses, reverse=True)
    said = [f"{took:.2f} {stage}".strip() for took, stage in longest[:3] if took > _SHOWN_SECONDS]
    print(f"{label:42} {', '.join(said) or f'{longest[0][0]:.2f}'}", flush=True)


def press(bpy, name, label="", **arguments):
    report(f"{name} {label}", lambda: getattr(bpy.ops.headmorph, name)(**arguments))


def add_scan(bpy, mesh):
    bpy.ops.wm.read_homefile(use_empty=True)
    data = addon_module("morph_addon.blender.bridge").new_mesh("Scan", mesh)
    bpy.context.collection.objects.link(scan := bpy.data.objects.new("Scan", data))
    bpy.context.view_layer.objects.active = scan
    scan.select_set(True)
    bpy.context.view_layer.update()


def scan_to_engine(bpy, folder):
    if not JAMES.is_file():
        print("Skipped: it needs the textured scan in ../shared.")
        return
    press(bpy, "import_scan", filepath=str(JAMES))
    for name in ("fit", "bake_maps", "add_expressions", "add_eyes", "add_rig"):
        press(bpy, name, "james")
    press(bpy, "fit", "again, with keys and a rig")
    rows = [f"00:00:{n // 60:02}:{n % 60:02},2,{n % 7 / 7},0.1" for n in range(3600)]
    (folder / "take.csv").write_text("\n".join(["Timecode,BlendShapeCount,JawOpen,HeadYaw", *rows]))
    press(bpy, "import_take", "of a minute", filepath=str(folder / "take.csv"))
    press(bpy, "export_copy", "to .glb", filepath=str(folder / "head.glb"), at_origin=True)
    press(bpy, "export_copy")


def fitting(bpy, _folder):
    from scaling import Mesh, scan_of_size

    small = scan_of_size(100_000)
    cases = {
        "100,000 points": (small, {}),
        "100,000 bare points": (Mesh(small.vertices), {}),
        "1,000,000 points": (scan_of_size(1_000_000), {}),
        **{name: (small, {"method": name}) for name in ("ICP", "IMPLICIT", "DFFD", "WRAP")},
        "detail 2 as geometry": (small, {"detail": 2, "detail_as": "GEOMETRY"}),
        "detail 2 as Multires": (small, {"detail": 2, "detail_as": "MULTIRES"}),
    }
    for label, (mesh, options) in cases.items():
        add_scan(bpy, mesh)
        press(bpy, "fit", label, **options)


def reshaping(bpy, folder):
    bpy.ops.wm.read_homefile(use_empty=True)
    press(bpy, "add_head", expressions=True)
    head = bpy.context.object.headmorph
    report("first slider", lambda: setattr(head.measurements["al-al"], "percentile", 80))
    report("first age", lambda: setattr(head, "age", 8))
    for name in ("randomise", "caricature", "reset"):
        press(bpy, name)
    press(bpy, "generate_population", "of 20", source="FEMALE", count=20)
    bpy.ops.object.select_all(action="SELECT")
    press(bpy, "export_measurements", filepath=str(folder / "people.csv"))
    press(bpy, "build_model", "from those", source="SELECTED", filepath=str(folder / "own.npz"))


def deforming(bpy, _folder):
    bpy.ops.wm.read_homefile(use_empty=True)
    bpy.ops.headmorph.add_head()
    for name in ("add_controls", "controls_to_armature"):
        press(bpy, name)


def photos(bpy, folder):
    from PIL import Image
    from studio import camera_towards, photograph, sitter_of

    from headmorph.core import starter_head

    rng, size = np.random.default_rng(4), (720, 960)
    sitter = sitter_of(starter_head(), starter_head().sample(rng), rng)
    for yaw in (4, -30, 30):
        camera = camera_towards((yaw, 2, 0), 700, size, 270)
        picture = photograph(sitter, camera, size, np.array([0.4, -1, 0.5]), rng)[..., :3]
        Image.fromarray((255 * picture).astype(np.uint8)).save(folder / f"{yaw}.png")
    bpy.ops.wm.read_homefile(use_empty=True)
    files = [{"name": path.name} for path in folder.glob("*.png")]
    press(bpy, "head_from_photos", "three views", directory=str(folder), files=files)
    for name in ("fit_photos", "project_photos"):
        press(bpy, name)


def adopting(bpy, _folder):
    from headmorph.core import Mesh, starter_head

    model = starter_head()
    add_scan(bpy, Mesh(model.sample(np.random.default_rng(0)) / 1000, model.polygons))
    press(bpy, "adopt")


def main():
    workflows = (scan_to_engine, fitting, reshaping, deforming, photos, adopting)
    with enabled_addon(report=True) as bpy, tempfile.TemporaryDirectory() as folder:
        pieces = [seconds(addon_module("morph_addon.ui.warming")._load_next) for _ in range(99)]
        print(f"loading once the tab is open: {sum(pieces):.2f} s, {max(pieces):.2f} s at a time")
        stepped = addon_module("morph_addon.ui.operating").SteppedOperator
        with patch.object(stepped, "run", run_in_steps):
            for workflow in workflows:
                if workflow.__name__ in sys.argv[1:] or not sys.argv[1:]:
                    workflow(bpy, Path(folder))


if __name__ == "__main__":
    main()
