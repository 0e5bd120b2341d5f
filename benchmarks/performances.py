"""Clips of finished heads that a real take drives, whose true weights are known."""

from pathlib import Path

import av
import numpy as np
from scipy import ndimage
from scipy.spatial.transform import Rotation

from headmorph.core import Character, Head, draw_person, starter_head
from headmorph.core.assembly import drawing_of
from headmorph.core.formats import read_take

MOTION = Path(__file__).resolve().parents[2] / "shared/data/motion"
RATE, SIZE, FINER = 20, (224, 288), 2
# Each one's seed, sex, age and skin tone, and whether their head sways. The men were tuned on.
PERFORMERS = {
    "dark man": (2, 1.0, 40, 0.9, True),
    "pale man": (4, 1.0, 25, 0.25, True),
    "dark woman": (3, 0.0, 55, 0.8, False),
    "pale woman": (1, 0.0, 30, 0.1, False),
}


def truth(name):
    """The take's weights at the clip's frames, and any slow sway of the head, which it lacks."""
    take = read_take(MOTION / "take.csv")
    times = np.arange(0.0, take.times[-1], 1 / RATE)
    names = starter_head().expressions
    weights = {key: np.interp(times, take.times, take.weights[key.lower()]) for key in names}
    angles = np.sin(np.outer(times, [0.5, 0.8, 0.37])) * [12.0, 5.0, 4.0] * PERFORMERS[name][-1]
    return weights, Rotation.from_euler("ZXY", angles, degrees=True)


def project(points):
    """A camera 600 mm before the face, whose picture is 260 mm tall there."""
    depths = points[:, 1:2] + 680.0
    pixels = (points[:, ::2] - [0.0, 10.0]) * [1, -1] * (600.0 * SIZE[1] / 260.0) / depths
    return np.column_stack([FINER * (pixels + np.divide(SIZE, 2)), depths])


def film(name, path):
    (seed, sex, age, tone, _), (weights, turns), model = (
        PERFORMERS[name],
        truth(name),
        starter_head(),
    )
    character, rng = Character(sex=sex, age=age), np.random.default_rng(seed)
    head = Head(model, draw_person(model, rng, character), character=character)
    drawing = drawing_of(head.finished(seed=seed, size=1024, tone=tone))

    def frames():
        for number, turn in enumerate(turns):
            posed = drawing.vertices({key: own[number] for key, own in weights.items()})
            large = drawing.picture(turn.apply(posed), project, np.multiply(SIZE, FINER))
            large = large[..., :3] + 0.55 * (1.0 - large[..., 3:])
            small = ndimage.gaussian_filter(large, (0.9, 0.9, 0))[::FINER, ::FINER]
            yield (255 * small + rng.normal(0, 2, small.shape)).clip(0, 255).astype(np.uint8)

    write_clip(path, frames(), RATE)


def write_clip(path, frames, rate):
    with av.open(str(path), "w") as clip:
        stream = clip.add_stream("libx264", rate, {"crf": "20", "preset": "veryfast"})
        for number, pixels in enumerate(frames):
            if not number:
                stream.height, stream.width = pixels.shape[:2]
            clip.mux(stream.encode(av.VideoFrame.from_ndarray(pixels)))
        clip.mux(stream.encode())
