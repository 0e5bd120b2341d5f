"""The time of one slider step in Blender, for every slider.

tools/run python benchmarks/sliders.py
"""

import tempfile
from functools import partial
from pathlib import Path
from unittest.mock import patch

import numpy as np
from blender import addon_module, enabled_addon, median_ms
from ict import DEFAULT_FILE, Ict

from headmorph.core import build_model, save_model


def report(bpy, label):
    def drag(slider, redraw):
        def step(value):
            slider.value = value
            if redraw:
                bpy.context.view_layer.update()

        start = slider.value
        slider.percentile = 90
        return median_ms(step, np.linspace(slider.value, start, 11))

    sliders = bpy.context.object.headmorph.measurements
    alone, evaluated = ([drag(slider, redraw) for slider in sliders] for redraw in (False, True))
    print(f"{label:40} {np.median(alone):6.1f} {max(alone):7.1f} {np.median(evaluated):12.1f}")


def main():
    with enabled_addon() as bpy, tempfile.TemporaryDirectory() as folder:
        print(f"{'ms a step':40} median slowest with update")
        bpy.ops.headmorph.add_head(expressions=True)
        report(bpy, "starter head, 52 shape keys")
        head = bpy.context.object.headmorph
        for name, ends in (("sex", (0, 1)), ("age", (2, 80)), ("build", (-1, 1))):
            print(
                f"{name:40} {median_ms(partial(setattr, head, name), np.linspace(*ends, 31)):6.1f}"
            )
        bpy.ops.headmorph.add_head(expressions=True)
        bpy.ops.headmorph.add_eyes()
        bpy.ops.headmorph.add_rig()
        # As in a window, where the bones move only once the drag has paused.
        with patch.object(addon_module("morph_addon.workflows.production.watching"), "_catch_up"):
            report(bpy, "the same, with a rig and eyes")
            bpy.ops.headmorph.finish(size=256)
            report(bpy, "the same, finished")
        if DEFAULT_FILE.is_file():
            ict, path = Ict(), Path(folder) / "ict.npz"
            people, (template, features) = ict.people(186, np.random.default_rng(0)), ict.template()
            counts = {"head": 60} | dict.fromkeys(features, 15)
            save_model(build_model(template, people, components=counts, features=features), path)
            bpy.ops.headmorph.add_head(model=str(path))
            report(bpy, f"ICT-FaceKit, {len(template.mean):,} vertices")


if __name__ == "__main__":
    main()
