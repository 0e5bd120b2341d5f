"""Capture from video: against a known take on renders, and on real clips.

capture.py [renders] [real] [--keep FOLDER]
"""

import argparse
import resource
import tempfile
import time
from pathlib import Path

import numpy as np
from performances import MOTION, PERFORMERS, film, truth, write_clip
from PIL import Image, ImageDraw

from headmorph.core import capture, read_clip, starter_head
from headmorph.core.detection import LID_RIMS, FaceTracker, as_colours
from headmorph.core.expressions import touching_lips
from headmorph.core.geometry import lengths
from headmorph.core.runtime import run_to_end

model = starter_head()
# The frames of each blink in the real clips, from 1. They are model-labelled.
BLINKS = {
    "speech.mpg": (28, 45, 73),
    "face-leaves.mov": (27,),
    "expressions.mp4": (154, 203, 249, 289, 388),
}
OPEN_EYES = {"expressions.mp4": range(150, 415)}  # before and after, they are shut for seconds


def renders(folder):
    for name in PERFORMERS:
        path, (weights, turns) = folder / f"{name.replace(' ', '_')}.mp4", truth(name)
        if not path.exists():
            film(name, path)
        take = capture(path)
        moving = {key: own for key, own in weights.items() if own.std() > 0.02}
        found = {key: take.weights[key.lower()] for key in moving}
        said = (
            f"{key} {np.corrcoef(own, found[key])[0, 1] if found[key].any() else 0.0:.2f}"
            for key, own in moving.items()
        )
        misses = np.degrees((take.turns["head"] * turns.inv()).as_rotvec())
        print(f"{name}: turn off by {lengths(misses).mean():.1f} degrees;", ", ".join(said))


def moves(take):
    """(N, V, 3) on the mean head."""
    weights = np.column_stack([take.weights[name.lower()] for name in model.expressions])
    return np.tensordot(weights, np.array(list(model.expressions.values()), np.float32), 1)


def with_glasses(clip):
    """Its frames at half the size, behind drawn rims and lenses that reflect a window."""
    tracker = FaceTracker()
    for frame in clip.frames():
        face = run_to_end(tracker.steps(as_colours(frame.picture.colours), frame.time))
        picture = Image.fromarray(frame.picture.colours)
        pen = ImageDraw.Draw(picture, "RGBA")
        for rim in LID_RIMS.values() if face else ():
            (x, y), size = face.points[rim[0, [0, -1]], :2].mean(axis=0), face.size / 100
            box = [x - 15 * size, y - 8 * size, x + 15 * size, y + 11 * size]
            pen.rounded_rectangle(box, 5 * size, (190, 200, 210, 35), "black", round(2 * size))
            pen.ellipse([x - size, y - 4 * size, x + 6 * size, y + 2 * size], (255, 255, 255, 70))
        yield np.array(picture.resize((picture.width // 4 * 2, picture.height // 4 * 2)))


def blinks(name, take):
    """How many of the labelled blinks were found, and how many others."""
    is_shut = (take.weights["eyeblinkleft"] + take.weights["eyeblinkright"]) / 2 > 0.5
    runs = np.flatnonzero(np.diff(is_shut, prepend=False, append=False)).reshape(-1, 2)
    runs = [(a, b) for a, b in runs.tolist() if a in OPEN_EYES.get(name, range(len(is_shut)))]
    found = sum(any(a - 1 <= frame <= b + 2 for a, b in runs) for frame in BLINKS[name])
    return f"{found} of {len(BLINKS[name])} blinks and {len(runs) - found} others"


def real(folder):
    for name in BLINKS:
        started = time.process_time()
        take = capture(MOTION / name)
        rate = len(take.times) / (time.process_time() - started)
        peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e3
        write_clip(folder / "glasses.mp4", with_glasses(read_clip(MOTION / name)), 25)
        print(
            f"{name}: {rate:.0f} frames a CPU second, {peak:.0f} MB; {blinks(name, take)}", end=""
        )
        print(f"; in drawn glasses {blinks(name, capture(folder / 'glasses.mp4'))}")
        if name == "speech.mpg":
            pairs, moved = touching_lips(model)[0], moves(take)
            jaw = model.expressions["jawOpen"][:, 2]
            is_upper = jaw[pairs[:, 0]] > jaw[pairs[:, 1]]
            pairs = pairs[is_upper & (np.abs(model.mean[pairs[:, 0], 0]) < 5.0)]
            gaps = (moved[:, pairs[:, 0], 2] - moved[:, pairs[:, 1], 2]).mean(axis=1)
            print(
                f'  lips apart in "white" {gaps[20:27].max():.1f}, on "p" {gaps[30:36].min():.1f}'
            )
    still, rng = next(read_clip(MOTION / "speech.mpg").frames([68])), np.random.default_rng(0)
    noisy = (
        still.picture.colours + rng.normal(0, 4, still.picture.colours.shape) for _ in range(75)
    )
    write_clip(folder / "still.mp4", (own.clip(0, 255).astype(np.uint8) for own in noisy), 25)
    take = capture(folder / "still.mp4")
    steps = lengths(np.diff(moves(take), axis=0)).max(axis=1)
    turns = np.degrees(lengths(np.diff(take.turns["head"].as_rotvec(), axis=0)))
    print(f"a still face with noise: {steps.mean():.3f} mm and {turns.mean():.3f} degrees a frame")


if __name__ == "__main__":
    parser = argparse.ArgumentParser()
    parser.add_argument("parts", nargs="*", default=["real", "renders"])
    parser.add_argument("--keep", type=Path, help="a folder that keeps the rendered clips")
    args = parser.parse_args()
    with tempfile.TemporaryDirectory() as scratch:
        for part in args.parts:
            {"renders": renders, "real": real}[part](args.keep or Path(scratch))
