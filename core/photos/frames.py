"""Choosing the frames of a video that show a head best, from directions well apart."""

from collections.abc import Generator, Mapping
from dataclasses import dataclass

import numpy as np
from scipy import ndimage

from ..detection import INNER_LIPS, LID_RIMS, Viewpoint, as_colours, check_detector, detection_steps
from ..formats import FilePath, Footage, Picture, as_clip
from ..geometry import Floats, lengths
from ..model import MorphableModel
from ..runtime import FaceNotFoundError, Progress, on_one_thread, run_to_end, shown_as
from .terms.points import first_camera

MOST_FRAMES = 7  # from profile to profile, about 20 degrees apart
_SCORED_FRAMES = 36  # of a clip: about 4 degrees apart, if the head turns from side to side
_LEAST_APART, _ALIKE = 9.0, 7.0  # degrees: between chosen frames, and among those that compete
_SHARPNESS_PIXELS = 160  # across the face
# A frame's merit is the logarithm of its sharpness, less these for a blink and an open mouth.
_BLINK_COST, _SHUT_SHARE, _GAP_COST = 1.0, 0.14, 4.0


@dataclass(frozen=True, eq=False)
class FrameScore:
    direction: Floats  # yaw and pitch, in degrees
    merit: float


def choose_frames(model: MorphableModel, clip: Footage | FilePath) -> list[Picture]:
    """Return up to seven sharp Pictures of a face from different directions, the frontal first.

    `clip` is a Clip or the path of a video, and the directions are found with the `model`. Raises
    FaceNotFoundError if no frame has a face, and HeadMorphError if the clip cannot be decoded or
    the face detector is not installed.
    """
    return run_to_end(frame_steps(model, as_clip(clip)))


def frame_steps(
    model: MorphableModel, clip: Footage, most: int = MOST_FRAMES
) -> Generator[Progress, None, list[Picture]]:
    check_detector()
    return on_one_thread(_frame_steps(model, clip, most))


def _frame_steps(
    model: MorphableModel, clip: Footage, most: int
) -> Generator[Progress, None, list[Picture]]:
    """The chosen frames are decoded a second time, since 36 frames of 4K would take 900 MB."""
    scores, pictures, length = {}, {}, max(clip.length, 1)
    numbers = np.unique(np.linspace(1, length, _SCORED_FRAMES).round().astype(np.int64))
    for number, picture in clip.pictures(numbers.tolist()):
        step = Progress(progress=min(number / length, 1.0), stage="Choosing frames")
        yield step
        scoring = score_steps(model, picture.colours)
        scores[number] = yield from shown_as(scoring, step)
    chosen = best_frames(scores, most, str(clip.path))
    for number, picture in clip.pictures(chosen):
        yield Progress(progress=1.0, stage="Choosing frames")
        pictures[number] = picture
    return [pictures[number] for number in chosen if number in pictures]


def score_steps(model: MorphableModel, frame: Floats) -> Generator[None, None, FrameScore | None]:
    """Score the largest face in an (H, W, channels) frame. Return None if none is clear."""
    colours = as_colours(Picture(frame).colours)
    found = yield from detection_steps(colours, thorough=False)
    if not found or not found[0].is_sure or (face := found[0].face) is None:
        return None
    seen = Viewpoint.of(first_camera(model, face, colours.size).camera)
    grey = face.crop.cut(colours, _SHARPNESS_PIXELS).mean(axis=2)
    middle = (slice(_SHARPNESS_PIXELS // 4, -_SHARPNESS_PIXELS // 4),) * 2
    sharpness = np.abs(ndimage.laplace(grey))[middle].mean() / (grey[middle].mean() + 1e-3)
    gap, *eyes = (_opening(face.points[rims]) for rims in (INNER_LIPS, *LID_RIMS.values()))
    costs = _BLINK_COST * (max(eyes) < _SHUT_SHARE) + _GAP_COST * gap
    return FrameScore(np.array([seen.yaw, seen.pitch]), float(np.log(sharpness + 1e-9) - costs))


def best_frames(
    scores: Mapping[int, FrameScore | None], most: int = MOST_FRAMES, name: str = "the clip"
) -> list[int]:
    """Return the most frontal frame, and then each time the furthest from those so far."""
    seen = {number: score for number, score in scores.items() if score}
    if not seen:
        raise FaceNotFoundError(f"No frame of {name} shows a face clearly. Film it from nearer.")
    directions = np.array([score.direction for score in seen.values()])
    merits = np.array([score.merit for score in seen.values()])
    apart = np.full(len(seen), np.inf)
    chosen, aim = list[int](), lengths(directions).argmin()
    while len(chosen) < most and apart[aim] > _LEAST_APART:
        is_rival = (lengths(directions - directions[aim]) < _ALIKE) & (apart > _LEAST_APART)
        chosen.append(int(np.where(is_rival, merits, -np.inf).argmax()))
        apart = np.minimum(apart, lengths(directions - directions[chosen[-1]]))
        aim = apart.argmax()
    return [list(seen)[index] for index in chosen]


def _opening(rims: Floats) -> float:
    """Return the height between an upper and a lower line, as a share of their width."""
    return float(lengths(rims[0] - rims[1]).max() / lengths(rims[0, 0] - rims[0, -1]))
