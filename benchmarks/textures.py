"""Textures from the photos of 16 real sitters: their tone under other lights, and occluders.

    textures.py [--fits FOLDER] [--sitters NAME...]

The folder keeps the fits for another run. Differences of colour are CIE 1976 Delta E.
"""

import argparse
import json
import pickle
import tempfile
import time
from collections import defaultdict
from pathlib import Path

import disguises
import numpy as np
from scipy import ndimage
from sitters import PORTRAITS, SIZE, VIEWS, WOMEN, camera_towards, photograph
from studio import sitter_of

from headmorph.core import Camera, Projector, fit_pictures, read_picture, starter_head
from headmorph.core.geometry import as_linear, covered_pixels, interpolated, lengths
from headmorph.core.runtime import run_to_end
from headmorph.core.texturing import projection_steps

TUNED_ON = ("003", "005", "008", "010", "025", "042", "043", "114")
TEXELS, DIM = 384, 0.25
LIGHTS = {
    "lit from the side": {"lamp": (1.0, -0.6, 0.3)},
    "two stops under": {"gains": [DIM] * 3},
    "the same, backlit": {"gains": [DIM] * 3, "backlit": True},
    "warm": {"gains": disguises.CASTS["warm"]},
    **{f"dim and {name}": {"gains": DIM * np.array(c)} for name, c in disguises.CASTS.items()},
}
_XYZ = np.array([[0.4124, 0.3576, 0.1805], [0.2126, 0.7152, 0.0722], [0.0193, 0.1192, 0.9505]])


def lab(srgb):
    xyz = as_linear(srgb) @ _XYZ.T / _XYZ.sum(axis=1)
    x, y, z = np.moveaxis(np.where(xyz > 0.008856, np.cbrt(xyz), 7.787 * xyz + 16 / 116), -1, 0)
    return np.stack([116 * y - 16, 500 * (x - y), 200 * (y - z)], axis=-1)


class Atlas:
    """The starter head's texels, and which lie on some of its parts."""

    def __init__(self, model):
        self.model, corners = model, TEXELS * model.uvs[model.polygons.corner_triangles]
        self.texels, self.owners, self.weights = covered_pixels(corners, TEXELS, range(TEXELS))
        triangles = model.polygons.triangles[self.owners]
        x, y, z = interpolated(self.weights, model.mean[triangles]).T
        x, is_skin = np.abs(x), model.skin[triangles].all(axis=1)
        self.cheeks = is_skin & (y < -55) & (x > 22) & (z < 2) & (z > -28)
        self.sides = is_skin & (y > -50) & (y < -20) & (z < 0) & (z > -55)
        self.face = is_skin & (y < -40) & (z < 60) & (z > -90)
        self.scalp = is_skin & (z > 45) & ((z > 95) | (y > -20))
        self.jaw = is_skin & (y < -20) & (x > 35) & (z < -45) & (z > -70)

    def paint(self, shape, views, **options):
        """The texels' CIELAB, and the warnings' codes."""
        mesh = self.model.mesh(shape)
        texture = run_to_end(projection_steps(self.model, mesh, views, TEXELS, **options))
        picture = ndimage.gaussian_filter(texture.picture, (0.7, 0.7, 0))
        return lab(picture.reshape(-1, 3)[self.texels]), [w.code for w in texture.warnings]

    def tone(self, colours):
        return np.median(colours[self.cheeks], axis=0)


def fitted(model, folder, name, count):
    kept, paths = folder / f"{name}-{count}.pk", [PORTRAITS / f"{name}-{v}.jpg" for v in VIEWS]
    if not kept.exists():
        fit = fit_pictures(model, [read_picture(path) for path in paths[:count]])
        rows = zip(fit.cameras, fit.used, fit.offsets, strict=True)
        kept.write_bytes(pickle.dumps((fit.shape, [(c.matrix, paths[u], o) for c, u, o in rows])))
    shape, rows = pickle.loads(kept.read_bytes())
    return shape, [Projector(Camera(c), read_picture(p).colours, None, o) for c, p, o in rows]


def one_sitter(atlas, folder, name):
    model, row = atlas.model, {}
    shape, (front,) = fitted(model, folder, name, 1)
    plain, codes = atlas.paint(shape, [front])
    lit = atlas.paint(shape, [front], keep_light=True)[0]
    tone, photo = atlas.tone(plain), atlas.tone(lit)
    row["Studio, one view: from the photo's cheeks"] = lengths(tone - photo)
    row["  of that, lightness"] = tone[0] - photo[0]
    row["  the sides' lightness less the cheeks'"] = np.mean(plain[atlas.sides, 0]) - tone[0]
    row["  % said to be hidden"] = 100.0 * ("hidden_skin" in codes)
    row["  % said to be poorly lit"] = 100.0 * ("poor_light" in codes)
    for label, light in LIGHTS.items():
        view = disguises.relit(model, shape, front, **light)
        for said, keep, usual in (("", False, plain), (", light kept", True, lit)):
            colours = atlas.paint(shape, [view], keep_light=keep)[0]
            row[f"Face, {label}{said}"] = lengths(colours - usual)[atlas.face].mean()
    for cover in (disguises.glasses, disguises.strands, disguises.fingers):
        gaps = lengths(atlas.paint(shape, [cover(model, shape, front)])[0] - plain)
        row[f"% of the face marked by {cover.__name__}"] = 100 * (gaps[atlas.face] > 10).mean()
    bearded = atlas.paint(shape, [disguises.beard(model, shape, front)])[0]
    row["% of the jaw that keeps a beard"] = 100 * (bearded[atlas.jaw, 0] < 0.8 * tone[0]).mean()
    shape, views = fitted(model, folder, name, 5)
    colours = atlas.paint(shape, views)[0]
    row["Studio, five views: from the photo's cheeks"] = lengths(atlas.tone(colours) - photo)
    gaps = lengths(colours[atlas.scalp] - atlas.tone(colours))
    row["  % of the scalp that is not skin"] = 100 * (gaps > 12).mean()
    started = time.process_time()
    run_to_end(projection_steps(model, model.mesh(shape), views, 2048))
    row["  CPU seconds at 2,048 pixels"] = time.process_time() - started
    return row


def rendered(atlas, count=12):
    """Three views of painted heads, whose albedo is known, under a lamp that stays."""
    model, errors = atlas.model, defaultdict(list)
    for seed in range(count):
        rng = np.random.default_rng(seed)
        sitter = sitter_of(model, shape := model.sample(rng), rng)
        truth, lamp = lab(sitter.paint(atlas.owners, atlas.weights)), rng.normal([0, -1, 0.5], 0.5)
        cameras = [camera_towards((yaw, 0.0, 0.0), 700.0, SIZE) for yaw in (0, 30, -30)]
        views = [Projector(c, photograph(sitter, c, SIZE, lamp, rng)[..., :3]) for c in cameras]
        for keep in (False, True):
            gaps = (atlas.paint(shape, views, keep_light=keep)[0] - truth)[atlas.face]
            errors[keep].append([lengths(g).mean() for g in (gaps, gaps - gaps.mean(axis=0))])
    for keep, rows in errors.items():
        whole, pattern = np.mean(rows, axis=0)
        print(
            f"Renders, keep_light={keep}: {whole:.1f} from the albedo, {pattern:.1f} less its mean"
        )


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--fits", type=Path)
    parser.add_argument("--sitters", nargs="*")
    args, atlas = parser.parse_args(), Atlas(starter_head())
    sitters = json.loads((PORTRAITS / "portraits.json").read_text("utf-8"))
    groups, rows = defaultdict(list), {}
    with tempfile.TemporaryDirectory() as scratch:
        for name, group in ((s["name"], s["group"]) for s in sitters):
            if not args.sitters or name in args.sitters:
                rows[name] = one_sitter(atlas, args.fits or Path(scratch), name)
                groups[f"{group} {'women' if name in WOMEN else 'men'}"].append(name)
    groups = dict(sorted(groups.items())) | {"held back": [n for n in rows if n not in TUNED_ON]}
    groups = {label: names for label, names in groups.items() if names}
    print("| Mean |", " | ".join(f"{g} ({len(n)})" for g, n in groups.items()), "| Range |")
    for key in next(iter(rows.values())):
        means = (np.mean([rows[name][key] for name in names]) for names in groups.values())
        low, high = np.quantile([row[key] for row in rows.values()], [0, 1])
        print(f"| {key} |", " | ".join(f"{m:.1f}" for m in means), f"| {low:.1f} to {high:.1f} |")
    rendered(atlas)


if __name__ == "__main__":
    main()
