"""Levels of detail: their triangles, their distance from the whole head, and their blinks."""

import sys
import time
from pathlib import Path

import numpy as np

from headmorph.core import Head, draw_person, starter_head
from headmorph.core.assembly.levels import node_levels
from headmorph.core.assembly.nodes import scene_of
from headmorph.core.geometry import Surface

sys.path.insert(0, str(Path(__file__).resolve().parent.parent / "tests"))
from support import eye_area_in_sight

PEOPLE, LEVELS = 3, 4
BLINK = ("eyeBlinkLeft", "eyeBlinkRight")
GRIN = (*BLINK, "mouthSmileLeft", "mouthSmileRight", "jawOpen")


def posed(node, keys):
    return node.mesh.vertices + sum(node.keys[key][0] for key in keys if key in node.keys)


def figures(nodes, whole):
    """Triangles; mm from the whole head's vertices at rest and in a grin; eye seen in a blink."""
    triangles, row = nodes[0].mesh.polygons.triangles, []
    used = np.unique(whole.mesh.polygons.corners)[::5]
    for keys in ((), GRIN):
        points = posed(whole, keys)[used]
        hits = Surface(posed(nodes[0], keys), triangles).closest(points, 32)
        row.append(np.quantile(hits.distances, 0.95))
    eyes = [node for node in nodes if node.name.startswith("Eye")]
    seen = [
        sum(
            eye_area_in_sight(
                posed(nodes[0], keys), triangles, eye.mesh.vertices, eye.mesh.polygons.triangles
            )
            for eye in eyes
        )
        for keys in ((), BLINK)
    ]
    count = sum(len(node.mesh.polygons.triangles) for node in nodes)
    return [count, *row, 100 * seen[1] / seen[0]]


def main():
    model, tables, seconds = starter_head(), [], []
    for seed in range(PEOPLE):
        head = Head(model, draw_person(model, np.random.default_rng(seed))).finished(size=64)
        nodes, started = scene_of(head._contents, {})[0], time.process_time()
        levels = [nodes, *zip(*(node_levels(node, LEVELS) for node in nodes), strict=True)]
        seconds.append(time.process_time() - started)
        tables.append([figures(level, nodes[0]) for level in levels])
    print(f"The worst of {PEOPLE} people. All levels took {max(seconds):.1f} s of processor time.")
    print("level: triangles; 95% within, mm, at rest and in a grin; % of the eyes seen in a blink")
    for level, (count, rest, grin, seen) in enumerate(np.max(tables, axis=0)):
        print(f"{level}: {count:,.0f}; {rest:.2f}, {grin:.2f}; {seen:.1f}")


if __name__ == "__main__":
    main()
