"""Random women, men and children: folds and intersections in 1,000 draws, how smooth their lips
are, how near the averages lie to the published means, fits to children, and with `-o`, a contact
sheet of each kind."""

import argparse
import sys
from itertools import accumulate
from pathlib import Path

import numpy as np
from igl.predicates import find_self_intersections
from PIL import Image
from scipy.spatial.transform import Rotation

from headmorph.core import (
    Character,
    Group,
    Mesh,
    Polygons,
    draw_person,
    fit_scan,
    generate_population,
    measure,
    randomise,
    starter_head,
)
from headmorph.core.data import shipped_table
from headmorph.core.expressions import intrusion, touching_lips
from headmorph.core.geometry import View, point_tree, shade

ROOT = Path(__file__).resolve().parent.parent
sys.path[:0] = [str(ROOT / "tests"), str(ROOT / "tools")]
from starter_head.assets import Assets, fetch_wheel  # noqa: E402
from starter_head.skin import Skin  # noqa: E402
from support import crease_count, lip_roughness, scanned  # noqa: E402

KINDS = {
    "women": lambda rng: Character(sex=0, age=rng.uniform(19, 45)),
    "men": lambda rng: Character(sex=1, age=rng.uniform(19, 45)),
    "children": lambda rng: Character(sex=rng.integers(2), age=rng.uniform(1, 11)),
    "anybody": lambda rng: Character(
        sex=rng.uniform(),
        age=rng.uniform(1, 90),
        build=rng.uniform(-1, 1),
        ancestry=rng.dirichlet([0.5] * 3),
    ),
}
LIP_SIZES = ("ls-sto", "sto-li", "ch-ch")
LIP_LINE_MM = 2.5  # shut lips overlap there on purpose


def faults(model, name, heads):
    triangles = model.skin_triangles
    lips = point_tree(model.mean[touching_lips(model)[0][:, 0]])
    triangles = triangles[(lips.query(model.mean)[0] > LIP_LINE_MM)[triangles].all(axis=1)]
    rows = np.array(
        [
            (
                crease_count(model, head),
                find_self_intersections(head, triangles)[0],
                intrusion(model, head),
            )
            for head in heads
        ]
    )
    print(
        f"{name}: of {len(rows)}, {np.count_nonzero(rows[:, 0])} fold and {int(rows[:, 1].sum())} "
        f"intersect; eyes and teeth take at most {rows[:, 2].max():.2f} mm of their clearance"
    )


def lips(model):
    """The same 100 seeds for each way to a random head."""
    woman, rngs = Character(sex=0, age=25), np.random.default_rng
    ways = {
        name: [draw_person(model, rngs(seed), kind(rngs(seed))) for seed in range(100)]
        for name, kind in KINDS.items()
    }
    presses = accumulate(
        range(100),
        lambda head, seed: randomise(model, head, rngs(seed), character=woman),
        initial=model.average(woman),
    )
    ways["a woman, randomised again and again"] = list(presses)[1:]
    population = generate_population(model, Group.preset("female"), 100, rngs(0))
    ways["population female"] = [edit.vertices for edit in population]
    for name, heads in ways.items():
        bends, waves = np.transpose([lip_roughness(model, head) for head in heads])
        values = [measure(model, head) for head in heads]
        spreads = (f"{key} {np.std([v[key] for v in values]):.2f}" for key in LIP_SIZES)
        print(
            f"lips of {name}: bent by {bends.mean():.1f} degrees, at most {bends.max():.1f}; the "
            f"line waves by {waves.mean():.2f} mm, at most {waves.max():.2f}; SDs of",
            ", ".join(spreads),
        )


def growth(model):
    adults = {r["measurement"]: r for name in ("norms", "other_norms") for r in shipped_table(name)}
    rows = [*shipped_table("growth"), *({**row, "age": 25} for row in shipped_table("norms"))]
    misses = [
        (
            measure(model, model.average(Character(sex=sex, age=float(row["age"]))))[key]
            - float(row[f"{name}_mean"])
        )
        / float(adults[key][f"{name}_sd"])
        for row in rows
        for key in [row["measurement"]]
        for sex, name in enumerate(("female", "male"))
    ]
    print(
        f"{len(misses)} published means: missed by {np.abs(misses).mean():.2f} adult SDs on "
        f"average, and {np.abs(misses).max():.2f} at most"
    )


def children(model, rng):
    assets = Assets(fetch_wheel(ROOT / ".cache"))
    skin, scans = Skin(assets), {}
    for ancestry in ("african", "asian", "caucasian"):
        baby, child = (
            skin.base + skin.take(assets.target(f"macrodetails/{ancestry}-female-{stage}"))
            for stage in ("baby", "child")
        )
        for name, shape in (
            ("baby", baby),
            ("toddler", 0.6 * baby + 0.4 * child),
            ("child", child),
        ):
            scans[f"MakeHuman's {ancestry} {name}"] = Mesh(
                shape, Polygons.uniform(skin.quads[skin.outer_faces])
            )
    for age in (1, 1.5, 2, 3, 4, 5, 6, 7):
        scans[f"ours at {age}"] = scanned(model, draw_person(model, rng, Character(age=age)))
    for name, scan in scans.items():
        fit = fit_scan(model, scan)
        print(f"{name}: taken for {fit.age:g}, at {fit.mm_per_unit:.2f} times its size")


def contact_sheet(model, heads):
    colours = np.tile([0.9, 0.74, 0.63], (len(model.mean), 1))
    for ball in model.eyeballs:
        spokes = model.mean[ball] - model.mean[ball].mean(axis=0)
        colours[ball] = np.where(np.hypot(*spokes.T[::2])[:, None] < 6.0, [0.3, 0.25, 0.2], 1.0)
    views = [
        View(Rotation.from_euler("z", yaw, True).as_matrix(), np.array([0, -15, 0]), 270, 360)
        for yaw in (0, -90)
    ]
    rows = [
        np.hstack([shade(model.mesh(head), view, colours)[..., :3] for head in heads[i : i + 8]])
        for i in range(0, len(heads), 8)
        for view in views
    ]
    return Image.fromarray((255 * np.vstack(rows)).astype(np.uint8)).reduce(2)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("-o", "--output", type=Path, help="a folder for the contact sheets")
    folder, model, rng = parser.parse_args().output, starter_head(), np.random.default_rng(0)
    for name, kind in KINDS.items():
        heads = [draw_person(model, rng, kind(rng)) for _ in range(250)]
        faults(model, name, heads)
        if folder:
            contact_sheet(model, heads[:24]).save(folder / f"{name}.png")
    heads = [edit.vertices for edit in generate_population(model, Group.preset("female"), 100, rng)]
    faults(model, "population female", heads)
    if folder:
        contact_sheet(model, heads[:24]).save(folder / "population.png")
    lips(model)
    growth(model)
    children(model, np.random.default_rng(1))


if __name__ == "__main__":
    main()
