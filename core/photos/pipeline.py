"""A head from pictures with no points given, as a sequence of steps."""

from collections.abc import Generator, Mapping, Sequence
from dataclasses import replace

from ..detection import anchors_for, check_detector
from ..estimation import run
from ..formats import Picture
from ..model import MorphableModel
from ..runtime import HeadMorphError, Progress, on_one_thread, relabelled, warm_up
from .detection import all_view_steps
from .focal_lengths import ignored_lens, is_plausible, is_too_near
from .identity import identity_basis
from .recipes import automatic_recipe
from .results import PhotoFit, Subject
from .same_person import different_people
from .space import photo_space
from .views import Problem, View

MOST_PICTURES = 12
_DETECTION_SHARE = 0.35  # of the progress
_FAINTEST = 0.02  # an expression's weight: less moves nothing that a picture shows


def picture_steps(
    model: MorphableModel, pictures: Sequence[Picture], known: Mapping[str, float] | None = None
) -> Generator[Progress, None, PhotoFit]:
    check_picture_count(len(pictures))
    subject = Subject(model, known)
    check_detector()
    anchors_for(model, 0.0)  # refuses a model that lacks the landmarks, before any step
    return on_one_thread(_steps(subject, pictures))


def check_picture_count(count: int) -> None:
    if not 0 < count <= MOST_PICTURES:
        raise HeadMorphError(f"Give 1 to {MOST_PICTURES} pictures of one person, not {count}.")


def _steps(subject: Subject, pictures: Sequence[Picture]) -> Generator[Progress, None, PhotoFit]:
    warm_up(photo_space, subject.model)
    read, views, notices = yield from relabelled(
        all_view_steps(subject.model, pictures),
        lambda share: Progress(progress=_DETECTION_SHARE * share, stage="Finding the faces"),
    )
    for prepare in (identity_basis, photo_space):  # slow once for each model
        yield Progress(progress=_DETECTION_SHARE, stage="Fitting")
        prepare(subject.model)
    space, lenses = photo_space(subject.model), list(map(_working_lens, read.values(), views))
    start = space.start(subject.rest, [view.start for view in views], lenses)
    recipe = automatic_recipe(has_profile=not all(view.face for view in views))
    problem, estimate = yield from relabelled(
        run(recipe, Problem(space, views), start),
        lambda s: Progress(progress=1 - (1 - _DETECTION_SHARE) * (1 - s.progress), stage=s.stage),
    )
    names = [picture.name or f"picture {index + 1}" for index, picture in read.items()]
    if problem.people:
        notices.append(different_people([[names[i] for i in group] for group in problem.people]))
    for (index, picture), lens, name in zip(
        read.items(), estimate.focal_lengths, names, strict=True
    ):
        if picture.focal_length and lens is None:
            notices.append(ignored_lens(name, picture.focal_length, picture.full_size))
            read[index] = replace(picture, focal_length=None)
    fit = subject.result(space.shapes, estimate, final=True)
    named = (estimate.expressions * (space.prior.costs > 0.0)).tolist()
    return replace(
        fit,
        shots=tuple(c.resized(p.full_size) for c, p in zip(fit.shots, read.values(), strict=True)),
        warnings=(*notices, *fit.warnings),
        used=tuple(read),
        pictures=tuple(read.values()),
        expressions=tuple(
            {n: w for n, w in zip(space.shapes.expressions, weights, strict=True) if w > _FAINTEST}
            for weights in named
        ),
        offsets=tuple(map(subject.neck.spread, fit.size * estimate.offsets)),
    )


def _working_lens(picture: Picture, view: View) -> float | None:
    """Return the focal length in the pixels that were read; None if it is unknown or impossible."""
    zoom = max(picture.colours.shape[:2]) / max(picture.full_size)
    lens = picture.focal_length and zoom * picture.focal_length
    is_possible = is_plausible(picture.focal_length, picture.full_size)
    return lens if is_possible and not is_too_near(lens, view.start) else None
