"""How long the add-on holds Blender's window: on enabling, and at each step of a fit."""

import importlib
import time
from itertools import pairwise

from blender import enabled_addon, seconds

EXTENSION = "bl_ext.checkout.headmorph"


def module(name):
    return importlib.import_module(f"{EXTENSION}.{name}")


def step_times(bpy, scan, **options):
    """Of what the modal operator does for each timer event, less the drawing."""
    bpy.ops.wm.read_homefile(use_empty=True)
    obj = bpy.data.objects.new("Scan", module("morph_addon.blender.bridge").new_mesh("Scan", scan))
    bpy.context.collection.objects.link(obj)
    bpy.context.view_layer.update()
    panel = bpy.context.scene.headmorph.fit
    names = module("morph_addon.workflows.fitting.settings").FitChoices.__annotations__
    choices = {name: getattr(panel, name) for name in names} | options
    marks = [("", time.perf_counter())]
    job = module("morph_addon.workflows.fitting.job").FitJob(bpy.context, "Scan", choices)
    marks.append(("Starting", time.perf_counter()))

    def show(step):
        job.show(bpy.context, step)
        marks.append((step.stage, time.perf_counter()))

    job.keep(bpy.context, module("core.runtime").run_to_end(job.steps, show))
    marks.append(("Finishing", time.perf_counter()))
    return [(end - start, stage) for (_, start), (stage, end) in pairwise(marks)]


def main():
    with enabled_addon(report=True) as bpy:
        pieces = [seconds(module("morph_addon.ui.warming")._load_next) for _ in range(12)]
        print(f"loading once the tab is open: {sum(pieces):.2f} s, {max(pieces):.2f} s at a time")
        from scaling import Mesh, scan_of_size

        small, large = scan_of_size(100_000), scan_of_size(1_000_000)
        cases = {
            "100,000 points": (small, {}),
            "100,000 bare points": (Mesh(small.vertices), {}),
            "1,000,000 points": (large, {}),
            **{
                name.lower(): (small, {"method": name})
                for name in ("ICP", "IMPLICIT", "DFFD", "WRAP")
            },
            "detail 2": (small, {"detail": 2}),
        }
        for name, (scan, options) in cases.items():
            longest = sorted(step_times(bpy, scan, **options), reverse=True)[:3]
            print(f"{name}: " + ", ".join(f"{took:.2f} s ({stage})" for took, stage in longest))


if __name__ == "__main__":
    main()
