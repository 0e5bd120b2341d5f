"""Keys from scans: on real pairs, on strangers who must be warned of, and on known motion."""

import json
import sys
import time
from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np
from ict import TO_CORE, Ict

from headmorph.core import Mesh, fit_scan, read_mesh, starter_head
from headmorph.core.expressions import adapt_expressions, intrusion, personalised
from headmorph.core.fitting import anatomy_of, scan_key_steps
from headmorph.core.geometry import Surface, best_similarity, lengths, vertex_normals
from headmorph.core.runtime import run_to_end

DATA = Path(__file__).resolve().parents[2] / "shared/data"
CORNERS = ("ch_l", "ch_r")
KNOWN = {
    "smile": {"mouthSmile": 0.9, "cheekSquint": 0.5},
    "laugh": {"mouthSmile": 0.7, "jawOpen": 0.4, "mouthUpperUp": 0.4},
    "open": {"jawOpen": 0.9},
    "pucker": {"mouthPucker": 0.9},
    "brows": {"browInnerUp": 0.9, "browOuterUp": 0.9},
    "puff": {"cheekPuff": 0.9},
    "anger": {"browDown": 0.9, "noseSneer": 0.7, "mouthFrown": 0.6},
    "aside": {"mouthLeft": 0.8, "jawLeft": 0.6},
    "wink": {"eyeBlink": 1.0, "mouthStretch": 0.6},
}
SLIDING = ((45, -70, -20), (20, -88, 60))
model = starter_head()


def scan_key(*args, **options):
    return run_to_end(scan_key_steps(*args, **options))


def pairs_in(folder):
    """The records of each person's first scan, and of a further one."""
    records = {r["name"]: r for r in json.loads((DATA / folder / f"{folder}.json").read_bytes())}
    first = "neutral" if folder == "faces" else "frown"
    for name, record in records.items():
        own = records.get(f"{name.split('-')[0]}-{first}")
        if own and own is not record and not name.endswith("glasses"):
            yield own, record


def scan_of(folder, record):
    return read_mesh(DATA / folder / f"{record['name']}.ply")


def surface_error(shape, scan):
    """The mean distance from the scan to the head, within 60 mm of the face's middle."""
    at = model.locate_landmarks(shape)
    middle = np.mean([at[name] for name in ("prn", "en_l", "en_r", *CORNERS)], axis=0)
    near = scan[lengths(scan - middle) < 60.0]
    return Surface(shape, model.triangles).closest(near[:: len(near) // 3000 + 1]).distances.mean()


def figures(fit, key, scan, record):
    shape, moves, back = fit.shape + key.offsets, lengths(key.offsets), key.pose.inverse()
    at, jaw = model.locate_landmarks(shape), model.parts["teeth_lower"]
    labels = back.apply(np.array([record["landmarks"][name] for name in CORNERS]))
    still = np.concatenate([model.parts[name] for name in ("eye_l", "eye_r", "teeth_upper")])
    scalp = (model.mean[:, 2] > model.locate_landmarks(model.mean)["tr"][2]) | (
        model.mean[:, 1] > 20
    )
    solid = best_similarity(fit.shape[jaw], shape[jaw], scaled=False).apply(fit.shape[jaw])
    folds = [model.creases.folded_triangles(each) for each in (fit.shape, shape)]
    return {
        "surface": surface_error(shape, back.apply(scan.vertices)),
        "error": key.error,
        "corners": lengths(labels - [at[name] for name in CORNERS]).mean(),
        "skull": max(moves[still].max(), moves[scalp].max()),
        "jaw": lengths(solid - shape[jaw]).max(),
        "teeth": intrusion(model, shape),
        "folds": (folds[1] & ~folds[0]).sum(),
    }


def personalising(fit, key):
    """How near the mixture comes to the key, and how much further the keys then move."""
    keys, face = adapt_expressions(model, model.mesh(fit.shape)), anatomy_of(model).face
    changed, mixtures = personalised(model, fit.shape, keys, {"": key.offsets})
    miss = sum((w * changed[name] for name, w in mixtures[""].items()), -key.offsets)
    growth = [lengths(own).max() / lengths(keys[name]).max() for name, own in changed.items()]
    return {"mixture": lengths(miss[face]).mean(), "growth": max(growth, default=1.0)}


def real(folder, every=1):
    rows, pairs, caught = [], list(pairs_in(folder))[::every], []
    for number, (first, record) in enumerate(pairs):
        scans, started = [scan_of(folder, own) for own in (first, record)], time.process_time()
        fit, fitted = fit_scan(model, scans[0]), time.process_time()
        key = scan_key(model, fit.shape, scans[1], shown=fit.expression)
        row = {"fit s": fitted - started, "key s": time.process_time() - fitted}
        row |= figures(fit, key, scans[1], record) | personalising(fit, key)
        rows.append(row | {"warned": "different_people" in [w.code for w in key.warnings]})
        print(record["name"], *(f"{name} {value:.2f}" for name, value in rows[-1].items()))
        stranger = scan_of(folder, pairs[number - 3][1])
        notices = scan_key(model, fit.shape, stranger, shown=fit.expression).warnings
        caught.append("different_people" in [notice.code for notice in notices])
    means = (f"{name} {np.mean([row[name] for row in rows]):.2f}" for name in rows[0])
    print(f"{folder}, {len(rows)} pairs:", *means, f"; strangers warned of: {sum(caught)}")
    print(f"The key that grew most did so {max(row['growth'] for row in rows):.2f} times")


def known_scans():
    """ICT-FaceKit people at rest and with an expression, whose true motion is known."""
    ict, rng = Ict(), np.random.default_rng(31)
    for (name, weights), person in zip(KNOWN.items(), ict.people(len(KNOWN), rng), strict=True):
        chosen = [(own, weights.get(n.split("_")[0], 0.0)) for n, own in ict.expressions.items()]
        moves = sum(weight * own for own, weight in chosen) @ TO_CORE
        yield name, Mesh(person, ict.outer), moves


def known_figures(fit, key, scan, moves):
    """The key's distance from the true motion over the face, and the skull's from its place."""
    face = anatomy_of(model).face
    surface = Surface(scan.vertices, scan.polygons.triangles)
    true = surface.barycentric(surface.closest(fit.vertices[face])) @ moves
    drift = key.pose.apply(fit.shape[face]) - fit.vertices[face]
    miss = key.offsets[face] - true @ fit.pose.rotation
    return {n: lengths(v).mean() for n, v in (("motion", true), ("miss", miss), ("skull", drift))}


def known():
    for name, scan, moves in known_scans():
        fit, posed = fit_scan(model, scan), Mesh(scan.vertices + moves, scan.polygons)
        key = scan_key(model, fit.shape, posed, shown=fit.expression)
        print(name, *(f"{n} {v:.2f}" for n, v in known_figures(fit, key, scan, moves).items()))


def colour():
    """A textured scan, and a copy whose cheeks and forehead have slid along themselves."""
    scan = read_mesh(DATA / "scans/james/james.obj")
    fit = fit_scan(model, scan)
    scan = replace(scan, vertices=fit.pose.inverse().apply(scan.vertices))
    normals = vertex_normals(scan.vertices, scan.polygons.triangles)
    folded = np.column_stack([np.abs(scan.vertices[:, 0]), scan.vertices[:, 1:]])
    heights = sum(np.exp(-np.square(folded - at).sum(axis=1) / 18**2) for at in SLIDING)
    moves = 3.0 * heights[:, None] * ([0.0, 0.0, 1.0] - normals * normals[:, 2:])
    surface = Surface(scan.vertices, scan.polygons.triangles)
    true = surface.barycentric(surface.closest(fit.shape)) @ moves
    moved, slid = model.skin & (lengths(true) > 1.5), replace(scan, vertices=scan.vertices + moves)
    for name, first in (("by shape", None), ("with colour", scan)):
        key = scan_key(model, fit.shape, slid, shown=fit.expression, first_scan=first)
        miss = lengths(key.offsets - true)[moved].mean()
        print(f"a slide of {lengths(true[moved]).mean():.2f} is missed {name} by {miss:.2f}")


if __name__ == "__main__":
    for part in sys.argv[1:] or ("faces", "crowd", "known", "colour"):
        {"known": known, "colour": colour}.get(part, partial(real, part))()
