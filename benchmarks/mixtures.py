"""What breaks when the keys mix: over a real take, and in the mixtures that it lacks.

tools/run benchmarks mixtures [--model MODEL.npz] [--step FRAMES]

Each head is measured with its 52 keys alone, as an engine drives them, and with the correctives.
"""

import argparse
import sys
from pathlib import Path

import numpy as np

from headmorph.core import adapt_expressions, load_model, starter_head
from headmorph.core.expressions import corrective_weights, derived_keys
from headmorph.core.formats import read_take

sys.path.insert(0, str(Path(__file__).resolve().parents[1] / "tests"))
import support

SEEDS = (1, 2, 3)  # of the heads beside the average one
STRENGTHENED = ("browInnerUp", "browOuterUpLeft", "mouthStretchLeft", "mouthUpperUpLeft")
STRENGTHENED += ("mouthLowerDownLeft", "cheekPuff")
MEASURES = {
    "lids cross, mm": support.lid_crossing,
    "lips cross, mm": support.lip_crossing,
    "eyeball through, mm": support.eyeball_through_lids,
    "teeth through, mm": support.teeth_through_lips,
    "folded edges": support.crease_count,
}


def scenes(model, step):
    """Lists of poses. The take's blinks reach 0.8, and it has no speech."""
    take = read_take(support.SHARED_DATA / "motion/take.csv").weights
    blinks = take["eyeblinkleft"]
    peaks = np.flatnonzero(
        (blinks > 0.5) & (blinks >= np.maximum(*(np.roll(blinks, n) for n in (1, -1))))
    )

    def poses(frames):
        return [{name: take[name.lower()][frame] for name in model.expressions} for frame in frames]

    shut = {"eyeBlinkLeft": 1.0, "eyeBlinkRight": 1.0}
    return {
        "take": poses(np.union1d(np.arange(0, len(blinks), step), peaks)),
        "its blinks, shut": [pose | shut for pose in poses(peaks)],
        "rounded lips": [
            {"jawOpen": jaw, "mouthFunnel": funnel, "mouthPucker": pucker}
            for jaw in (0.0, 0.4, 0.8)
            for funnel, pucker in ((1.0, 0.5), (0.5, 1.0), (1.0, 1.0))
        ],
    }


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--model", help="instead of the starter head")
    parser.add_argument("--step", type=int, default=60, help="frames between those measured")
    args = parser.parse_args()
    model, rows = load_model(args.model) if args.model else starter_head(), {}
    for name in STRENGTHENED:
        print(f"{name} travels {np.linalg.norm(model.expressions[name], axis=1).max():.1f} mm")
    for rest in (model.mean, *(model.sample(np.random.default_rng(seed)) for seed in SEEDS)):
        keys = adapt_expressions(model, model.mesh(rest))
        keys |= derived_keys(model, model.mesh(rest), keys)
        for scene, poses in scenes(model, args.step).items():
            for pose in poses:
                for label, extra in (("52 keys", {}), ("corrected", corrective_weights(pose))):
                    shape = rest + sum(w * keys[name] for name, w in (pose | extra).items())
                    found = [max(measure(model, shape), 0.0) for measure in MEASURES.values()]
                    rows.setdefault(f"{scene}, {label}", []).append(found)
    print("| Mean / worst | Poses |", " | ".join(MEASURES), "|")
    for label, found in rows.items():
        cells = (f"{column.mean():.2f} / {column.max():.1f}" for column in np.array(found).T)
        print(f"| {label} | {len(found)} |", " | ".join(cells), "|")


if __name__ == "__main__":
    main()
