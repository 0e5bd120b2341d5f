"""Generated skin: its time and memory, and its colours beside those of real sitters."""

import json
import resource
import sys

import numpy as np
from blender import enabled_addon, seconds
from sitters import PORTRAITS, SCANS, WOMEN
from textures import lab

from headmorph.core import Projector, fit_pictures, read_picture, starter_head
from headmorph.core.geometry import Surface, interpolated
from headmorph.core.runtime import run_to_end
from headmorph.core.texturing import Appearance, layout_of, projection_steps, skin_steps
from headmorph.core.texturing.skin.tones import nearest_tone

# Points on the left of the starter head, and how far around them the colour is averaged, in mm.
ZONES = {
    "forehead": ((16, -86, 56), 7.0),
    "cheek": ((42, -72, -14), 7.0),
    "nose": ((5, -104, -12), 4.0),
    "under the eye": ((24, -77, 7), 2.5),
    "lower lip": ((7, -93, -56), 1.5),
}


def zone_colours(model, picture):
    """(zones, 3) median sRGB, over both sides."""
    is_skin, rng = model.skin[model.polygons.triangles].all(axis=1), np.random.default_rng(0)
    surface, colours = Surface(model.mean, model.polygons.triangles[is_skin]), []
    for place, reach in ZONES.values():
        points = place + rng.uniform(-reach, reach, (300, 3))
        points[::2, 0] *= -1
        hits = surface.closest(points)
        uvs = model.uvs[model.polygons.corner_triangles[is_skin][hits.triangles]]
        columns, rows = (len(picture) * interpolated(hits.weights, uvs)).astype(int).T
        colours.append(np.median(picture[rows, columns], axis=0))
    return np.array(colours)


def generated(model, size, **controls):
    mesh = model.mesh()
    return run_to_end(skin_steps(model, mesh, layout_of(mesh, model), size, Appearance(**controls)))


def sitters():
    """Each sitter's texture from the front photo, beside skin of the tone that is as light."""
    model, rows = starter_head(), {}
    for entry in json.loads((PORTRAITS / "portraits.json").read_bytes()):
        picture = read_picture(PORTRAITS / f"{entry['name']}-front.jpg")
        fit = fit_pictures(model, [picture])
        view = Projector(fit.cameras[0], fit.pictures[0].colours, picture.size, fit.offsets[0])
        texture = run_to_end(projection_steps(model, model.mesh(fit.shape), [view], 512))
        real = zone_colours(model, texture.picture)
        tone = nearest_tone(real[:3].mean(axis=0))
        ours = zone_colours(model, generated(model, 384, tone=tone).colours[0] / 255)
        sex = "women" if entry["name"] in WOMEN else "men"
        for group in (entry["group"], sex):
            rows.setdefault(group, []).append([lab(real), lab(ours)])
    print(f"Delta E, and the mean L*a*b* of ours less theirs: {', '.join(ZONES)}")
    for group, pairs in rows.items():
        misses = np.diff(pairs, axis=1)[:, 0]
        cells = zip(np.linalg.norm(misses, axis=2).mean(axis=0), misses.mean(axis=0), strict=True)
        print(f"{group} ({len(pairs)}):", *(f"{size:.1f} {mean.round(1)};" for size, mean in cells))


def times():
    model = starter_head()
    took = seconds(
        lambda: list(generated(model, 2048, age=70, stubble=0.6, freckles=0.5).encodings())
    )
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e3
    print(
        f"four maps of 2,048 pixels, with their PNGs: {took:.1f} s, and the process {peak:.0f} MB"
    )
    with enabled_addon() as bpy:
        for name in ("a character", "james"):
            bpy.ops.wm.read_homefile(use_empty=True)
            if name == "james":
                bpy.ops.headmorph.import_scan(filepath=str(SCANS / "james/james.obj"))
            (bpy.ops.headmorph.fit if name == "james" else bpy.ops.headmorph.add_head)()
            print(f"{name}: Finish {seconds(bpy.ops.headmorph.finish):.1f} s", end="; previews ")
            controls = bpy.context.object.headmorph.appearance
            for control in ("hairline", "tone", "freckles", "hair", "brow_arch", "lash_length"):
                print(f"{control} {seconds(setattr, controls, control, 0.9):.2f}", end=", ")
            print(f"Add Skin {seconds(bpy.ops.headmorph.add_skin):.1f} s")


if __name__ == "__main__":
    for part in sys.argv[1:] or ("times", "sitters"):
        {"times": times, "sitters": sitters}[part]()
