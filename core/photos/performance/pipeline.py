"""From a clip to a take, in two passes: following the face, and then solving each frame."""

import tempfile
from array import array
from collections.abc import Generator, Iterator
from dataclasses import dataclass, field, replace
from itertools import count
from typing import IO

import numpy as np

from ...detection import INNER_LIPS, POINT_COUNT, Face, FaceTracker, as_colours, check_detector
from ...formats import FilePath, Footage, Take, as_clip, starter_head
from ...geometry import lengths
from ...runtime import (
    Code,
    FaceNotFoundError,
    Notice,
    Progress,
    on_one_thread,
    run_to_end,
    shown_as,
)
from .blinks import EyeWatcher
from .grain import Grain
from .performer import Performer, Shot, performer_steps
from .takes import Solved, take_of

_LONGEST_SIDE = 1920  # pixels: a larger frame is reduced as it is decoded
_MOST_SHOTS = 36  # that the performer is found from. A long clip leaves at least half as many.
_FOLLOWED, _KNOWN = 0.6, 0.65  # the progress at the end of the first pass, and before the second
_LISTED_GAPS = 4
_POINT_BYTES = 4 * 3 * POINT_COUNT


def capture(clip: Footage | FilePath) -> Take:
    """Return the Take of the face in a video: ARKit's 52 weights, the head's turn and the gaze.

    `clip` is a Clip or a path. The take has a row for each frame, at that frame's own time. Of
    several faces, the largest at the start is followed. Frames with no face are bridged, and named
    in the take's `warnings`. Raises FaceNotFoundError if no frame has a face, and HeadMorphError if
    the clip cannot be decoded or the face detector is not installed.
    """
    return run_to_end(capture_steps(as_clip(clip)))


def capture_steps(clip: Footage) -> Generator[Progress, None, Take]:
    check_detector()
    return on_one_thread(_steps(clip))


@dataclass
class _Track:
    """What the first pass found. The points wait on disk, so that a long clip takes no memory."""

    points: IO[bytes]
    times: "array[float]" = field(default_factory=lambda: array("d"))
    has_face: "array[int]" = field(default_factory=lambda: array("b"))
    shots: list[Shot] = field(default_factory=list)
    most_faces: int = 0

    def faces(self) -> Iterator[Face | None]:
        self.points.seek(0)
        for has_face in self.has_face:
            stored = self.points.read(_POINT_BYTES * has_face)
            points = np.frombuffer(stored, np.float32).reshape(-1, 3).astype(np.float64)
            yield Face(points, 1.0) if has_face else None


def _steps(clip: Footage) -> Generator[Progress, None, Take]:
    model = starter_head()
    with tempfile.TemporaryFile() as spool:
        track = yield from _following_steps(clip, _Track(spool))
        if not track.shots:
            raise FaceNotFoundError(
                f"No frame of {clip.path} shows a face clearly. Film it from the front, and nearer."
            )
        knowing = Progress(progress=_FOLLOWED, stage="Fitting the performer")
        performer = yield from shown_as(performer_steps(model, track.shots), knowing)
        solved = yield from _solving_steps(clip, track, performer)
    take = take_of(model, solved, np.array(track.times))
    return replace(take, warnings=tuple(_notices(clip, track)))


def _following_steps(clip: Footage, track: _Track) -> Generator[Progress, None, _Track]:
    tracker, found, stride = FaceTracker(), 0, 1
    for frame in clip.frames(longest=_LONGEST_SIDE):
        share = min(frame.number / max(clip.length, 1), 1.0)
        yield (step := Progress(progress=_FOLLOWED * share, stage="Following the face"))
        # A damaged clip's times may repeat or run backwards.
        track.times.append(max(frame.time, track.times[-1] + 1e-3) if track.times else 0.0)
        picture = as_colours(frame.picture.colours)
        face = yield from shown_as(tracker.steps(picture, track.times[-1]), step)
        track.has_face.append(face is not None)
        if face is None:
            continue
        track.points.write(face.points.astype(np.float32).tobytes())
        if found % stride == 0:
            track.shots.append(Shot(face, picture.size, Grain.of(picture, face.crop)))
        if len(track.shots) > _MOST_SHOTS:
            track.shots, stride = track.shots[::2], 2 * stride
        found += 1
    track.most_faces = tracker.most_faces
    return track


def _solving_steps(
    clip: Footage, track: _Track, performer: Performer
) -> Generator[Progress, None, Solved]:
    times = np.array(track.times)[np.array(track.has_face, bool)]
    names, rows, eyes, estimate = performer.space.names, count(), EyeWatcher(), None
    weights, rotations = np.zeros((len(times), len(names))), np.zeros((len(times), 3, 3))
    gaps = np.zeros(len(times))
    for frame, face in zip(clip.frames(longest=_LONGEST_SIDE), track.faces(), strict=False):
        share = min(frame.number / len(track.times), 1.0)
        yield Progress(progress=_KNOWN + (1.0 - _KNOWN) * share, stage="Solving")
        if face is None:
            estimate = None
            continue
        picture, row = as_colours(frame.picture.colours), next(rows)
        shot = Shot(face, picture.size, Grain.of(picture, face.crop))
        estimate = performer.solved(shot, estimate)
        weights[row], rotations[row] = estimate.coefficients, estimate.camera.facing
        gaps[row] = (
            lengths(np.subtract(*face.points[INNER_LIPS[:, 4:7], :2])).mean()
            / estimate.camera.scale
        )
        eyes.add(times[row], picture, face)
    return Solved(times, names, weights, rotations, eyes.blinks(), gaps)


def _notices(clip: Footage, track: _Track) -> Iterator[Notice]:
    edges = np.flatnonzero(np.diff(np.array(track.has_face), prepend=1, append=1)).reshape(-1, 2)
    if len(edges):
        gaps = [f"{a + 1} to {b}" if b > a + 1 else f"{b}" for a, b in edges.tolist()]
        more = f" and {len(gaps) - _LISTED_GAPS} more gaps" if len(gaps) > _LISTED_GAPS else ""
        said = (
            f"{np.diff(edges).sum()} of {len(track.times)} frames have no face, and were bridged: "
            f"{', '.join(gaps[:_LISTED_GAPS])}{more}."
        )
        yield Notice(Code.NO_FACE, said)
    if track.most_faces > 1:
        said = (
            f"{clip.path.name} shows {track.most_faces} faces. The one that was largest at first "
            "was followed. Crop the clip to choose another."
        )
        yield Notice(Code.SEVERAL_HEADS, said)
