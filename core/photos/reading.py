"""The pictures for a fit: each photo, and the best frames of each clip."""

from collections.abc import Callable, Generator, Mapping, Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path

from ..formats import (
    Clip,
    FilePath,
    Footage,
    Picture,
    as_path,
    is_clip,
    read_clip,
    read_picture,
)
from ..model import MorphableModel
from ..runtime import Code, HeadMorphError, Notice, Progress, relabelled, run_to_end
from .frames import MOST_FRAMES, frame_steps
from .pipeline import MOST_PICTURES, check_picture_count, picture_steps
from .results import PhotoFit

Source = Picture | Clip | FilePath


def fit_pictures(
    model: MorphableModel,
    pictures: Source | Sequence[Source],
    known: Mapping[str, float] | None = None,
) -> PhotoFit:
    """Fit the `model` to pictures of one person, with no points given, and return the PhotoFit.

    `pictures` is a Picture, a Clip or the path of either, or a list of one to twelve of those. A
    clip stands for its best frames. `known` is one length in mm, such as {"ex-ex": 88}, which sets
    the true size. Raises FaceNotFoundError if no picture has a face, and HeadMorphError if a file
    cannot be read or the face detector is not installed.
    """
    given: list[object] = [pictures]
    if isinstance(pictures, Sequence) and not isinstance(pictures, str):
        given = list(pictures)
    check_picture_count(len(given))
    sources = list(map(_opened, given))
    most = _frames_of_each(len(sources), sum(isinstance(source, Clip) for source in sources))
    chosen = list[Picture]()
    for source in sources:
        if isinstance(source, Clip):
            chosen += run_to_end(frame_steps(model, source, most))
        else:
            chosen.append(source)
    fit = run_to_end(picture_steps(model, chosen, known))
    # A caller who read a picture has its warnings already.
    read = [own for own, first in zip(sources, given, strict=True) if own is not first]
    notices = [notice for own in read if isinstance(own, Picture) for notice in own.warnings]
    return replace(fit, warnings=(*notices, *fit.warnings))


def _opened(source: object) -> Picture | Clip:
    if isinstance(source, Picture | Clip):
        return source
    path = as_path(source, "Picture, a Clip")
    return read_clip(path) if is_clip(path) else read_picture(path)


def _frames_of_each(file_count: int, clip_count: int) -> int:
    """The clips share the places that the photos leave."""
    return min((MOST_PICTURES - file_count) // max(clip_count, 1) + 1, MOST_FRAMES)


def reading_steps(
    model: MorphableModel,
    paths: Sequence[Path],
    photo_reader: Callable[[Path], Picture] = read_picture,
    clip_reader: Callable[[Path], Footage] = read_clip,
) -> Generator[Progress, None, tuple[list[Picture], list[Notice]]]:
    """Return the pictures and the warnings. Unusable files are left out, unless all are."""
    check_picture_count(len(paths))
    most = _frames_of_each(len(paths), sum(map(is_clip, paths)))
    pictures, errors = list[Picture](), list[HeadMorphError]()
    for done, path in enumerate(paths):
        yield Progress(progress=done / len(paths), stage="Reading")
        try:
            if is_clip(path):
                steps = frame_steps(model, clip_reader(path), most)
                pictures += yield from relabelled(steps, partial(_among, done, len(paths)))
            else:
                pictures.append(photo_reader(path))
        except HeadMorphError as error:
            errors.append(error)
    if not pictures:
        raise errors[0] if len(errors) == 1 else HeadMorphError(" ".join(map(str, errors)))
    notices = [Notice(Code.UNUSABLE_FILE, f"{error} It was left out.") for error in errors]
    return pictures, notices + [notice for picture in pictures for notice in picture.warnings]


def _among(done: int, count: int, step: Progress) -> Progress:
    return replace(step, progress=(done + step.progress) / count)
