"""From a bare base mesh to a model with its topology, as a sequence of steps."""

from collections.abc import Generator, Mapping
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike

from ...expressions import (
    expression_transfer_steps,
    is_blink,
    seating_steps,
)
from ...fitting import Fit, FitOptions, LandmarkConstraints, anatomy_of, fit_steps
from ...formats import MeshSource, as_mesh, starter_head
from ...geometry import (
    Bools,
    Floats,
    Ints,
    Mesh,
    Polygons,
    Similarity,
    Surface,
    lengths,
    major_pieces,
    on_border,
)
from ...model import BODY_PART, USUAL, MorphableModel, Region, outer_skin, unwelded
from ...runtime import (
    Code,
    FaceNotFoundError,
    Notice,
    Progress,
    brief_repr,
    on_one_thread,
    relabelled,
    run_to_end,
    shown_as,
)
from ..annotation_transfer import landmarks_near
from .averaging import averaging_steps, guide_for
from .carrier import Carrier
from .following import following_matrix, with_solid_parts
from .host import Host, concave_faces, mirror_frame
from .interior import head_shares, lining_steps
from .jaws import find_mouth_parts, in_mouth, led_to_teeth, welded_teeth
from .openings import lower_rims
from .pieces import Eyeball, find_eyeball
from .population import as_symmetric, population_steps
from .traits import with_carried_traits

_ON_FACE_MM = 4.0  # from the roughly fitted face: the piece with most area so near is the head
_ASTRAY_MM = 15.0  # a landmark further from the mesh is of a part that it lacks, such as ears
_OPENING_MM = 9.0  # from a lip or a lid, to a border of the outer skin
_NO_UNIT = "The mesh is in no usual unit, so its millimetres are those of a head of average size."
_ADVICE = "Mark three or more landmarks on it, such as prn, ex_l and ex_r, and adopt it again."
_MORE_ADVICE = "Check its landmarks, and mark more: the corners of eyes and mouth, gn, t_l and t_r."
_KEYS_IN_A_STEP = 8  # about 20 ms on the starter's mesh


@dataclass(frozen=True, eq=False)
class Adoption:
    """A model with the topology of the mesh that was given to `adopt`.

    Attributes:
        model: The new model, whose mean is the population's average.
        shape: The mesh's (V, 3) vertices, upright and in mm.
        pose: The transform from there to the mesh's own frame.
        warnings: What was assumed, or could not be found on the mesh.
    """

    model: MorphableModel
    shape: Floats
    pose: Similarity
    warnings: tuple[Notice, ...]

    __repr__ = brief_repr


def adopt(
    mesh: MeshSource,
    model: MorphableModel | None = None,
    *,
    landmarks: Mapping[str, ArrayLike] | None = None,
    mm_per_unit: float | None = None,
) -> Adoption:
    """Make a model with the topology of any head, and return it in an Adoption.

    `mesh` is a Mesh or a path, in any pose and unit, alone or on a body. The new model varies as
    `model` does, or else as the starter head. `landmarks` are (3,) points on the mesh by name, and
    `mm_per_unit` is the length of its unit. Both are found if they are not given. Raises
    HeadMorphError if the mesh has no faces, or shows no face.
    """
    options = FitOptions(landmarks=landmarks, mm_per_unit=mm_per_unit)
    return run_to_end(adoption_steps(as_mesh(mesh), model, options))


def adoption_steps(
    mesh: Mesh, model: MorphableModel | None, options: FitOptions
) -> Generator[Progress, None, Adoption]:
    """Of the `options`, the landmarks and the units count."""
    return on_one_thread(_steps(mesh, Host.of(mesh), model, options))


def _steps(
    mesh: Mesh, host: Host, source: MorphableModel | None, options: FitOptions
) -> Generator[Progress, None, Adoption]:
    starter = starter_head()
    options = replace(options, expression=False, colour=False, age=USUAL.age)
    guide = guide_for(starter, options)
    rough = yield from _rough_steps(host, guide, options)
    to_core = rough.pose.inverse()
    notices = [
        Notice(note.code, _NO_UNIT) if note.code == Code.ASSUMED_SIZE else note
        for note in rough.warnings
        if note.code.startswith(("landmark", "assumed", "several"))
    ]
    fitted, at = rough.shape, starter.locate_landmarks(rough.shape)
    rims = lower_rims(Mesh(to_core.apply(mesh.vertices), mesh.polygons), at)
    host = (Host.of(mesh, apart=rims) if rims.any() else host).moved(to_core)
    main, faces = _main_surface(host, starter, fitted), Polygons.uniform(host.triangles)
    if (trimmings := host.trimmings(main, in_mouth(host, starter, fitted))).any():
        host, main = host.cut_around(trimmings), main & ~trimmings
    yield Progress(progress=0.2, stage="Looking inside")
    mirror = mirror_frame(host, main, at["prn"])
    if mirror is not None:
        host, fitted, to_core = host.moved(mirror), mirror.apply(fitted), mirror @ to_core
    balls = _eyeballs(host, main, starter, fitted)
    yield (looking := Progress(progress=0.22, stage="Looking inside"))
    linings = yield from shown_as(lining_steps(host, main, balls, starter, fitted), looking)
    skin = main & ~_among(linings, len(main))

    picked = _picked(starter, options, to_core)
    eyeballs = {name: ball.vertices for name, ball in balls.items()}
    outside = skin | _among(eyeballs, len(main))
    fitted, doubts = yield from _close_steps(host, outside, guide, picked)
    is_stylised = guide is not starter or bool(doubts)
    if mirror is not None:
        fitted = as_symmetric(starter, fitted)
    yield Progress(progress=0.55, stage="Sorting the parts")
    cavity = linings.get("mouth_cavity", np.empty(0, np.int64))
    if (teeth := welded_teeth(host, main, cavity, starter, fitted)).any():
        host, main, skin = host.cut_around(teeth), main & ~teeth, skin & ~teeth
        linings = {name: lining[main[lining]] for name, lining in linings.items()}
    parts = (
        linings
        | eyeballs
        | find_mouth_parts(host, ~main & ~_among(eyeballs, len(main)), starter, fitted)
    )
    head = MorphableModel(mean=host.vertices, polygons=faces, skin=skin, parts=parts)
    places = starter.locate_landmarks(fitted) | picked
    head = replace(head, landmarks=landmarks_near(head, places, _ASTRAY_MM))
    head = yield from _furnishing_steps(
        head, main, head_shares(host, main, starter, fitted), fitted, is_stylised=is_stylised
    )
    model = unwelded(head, mesh, host.numbers)
    if source is not None and source is not starter:
        steps = population_steps(model, source)
        model, more = yield from relabelled(steps, lambda step: replace(step, progress=0.97))
        doubts += more
    notices += [*doubts, *_shortcomings(head), *concave_faces(mesh)]
    return Adoption(model, to_core.apply(mesh.vertices), to_core.inverse(), tuple(notices))


def _rough_steps(
    host: Host, guide: MorphableModel, options: FitOptions
) -> Generator[Progress, None, Fit]:
    """On its large pieces, since lashes and hair cards mislead; or failing that, on all."""
    options = replace(options, method="icp")
    major = major_pieces(host.vertices, host.triangles)

    def steps(chosen: Bools) -> Generator[Progress, None, Fit]:
        return relabelled(
            fit_steps(guide, host.as_scan(chosen), options),
            lambda step: Progress(progress=0.2 * step.progress, stage="Finding the face"),
        )

    for chosen in [major] if major.all() else [major, np.ones_like(major)]:
        try:
            return (yield from steps(chosen))
        except FaceNotFoundError as error:
            failure = error
    raise _no_face(is_marked=options.landmarks is not None) from failure


def _no_face(*, is_marked: bool) -> FaceNotFoundError:
    return FaceNotFoundError(
        f"No face was found on the mesh. {_MORE_ADVICE if is_marked else _ADVICE}"
    )


def _close_steps(
    host: Host, outside: Bools, guide: MorphableModel, picked: dict[str, Floats]
) -> Generator[Progress, None, tuple[Floats, list[Notice]]]:
    """The starter head, lying on the upright host."""
    options = FitOptions(
        start=Similarity(),
        landmarks=picked or None,
        firm=list(picked),
        mm_per_unit=1.0,
        expression=False,
        eyes="open",
        age=USUAL.age,
    )
    try:
        fit = yield from relabelled(
            fit_steps(guide, host.as_scan(outside), options),
            lambda step: Progress(
                progress=0.25 + 0.3 * step.progress, stage="Finding the landmarks"
            ),
        )
    except FaceNotFoundError as error:
        raise _no_face(is_marked=bool(picked)) from error
    said = "The head is unlike a person's, so check the landmarks that were found."
    is_doubtful = any(note.code == Code.DOUBTFUL_FIT for note in fit.warnings)
    return fit.vertices, [Notice(Code.DOUBTFUL_FIT, said)] * is_doubtful


def _main_surface(host: Host, starter: MorphableModel, fitted: Floats) -> Bools:
    triangles = starter.skin_triangles
    face = Surface(fitted, triangles[anatomy_of(starter).face[triangles].all(axis=1)])
    near = np.flatnonzero(lengths(host.vertices) < 2.0 * lengths(fitted).max())
    is_on = face.closest(host.vertices[near], 2).distances < _ON_FACE_MM
    return host.pieces == np.bincount(host.pieces[near], host.areas[near] * is_on).argmax()


def _eyeballs(
    host: Host, main: Bools, starter: MorphableModel, fitted: Floats
) -> dict[str, Eyeball]:
    found = {
        name: find_eyeball(host, ~main, fitted[starter.parts[name]].mean(axis=0))
        for name in ("eye_l", "eye_r")
    }
    return {name: ball for name, ball in found.items() if ball is not None}


def _among(parts: Mapping[str, Ints], count: int) -> Bools:
    return np.isin(np.arange(count), np.concatenate([[], *parts.values()]))


def _picked(starter: MorphableModel, options: FitOptions, to_core: Similarity) -> dict[str, Floats]:
    if options.landmarks is None:
        return {}
    picked = LandmarkConstraints.match(starter, options.landmarks)
    return dict(zip(picked.names, to_core.apply(picked.points), strict=True))


def _furnishing_steps(
    head: MorphableModel, main: Bools, shares: Floats, fitted: Floats, *, is_stylised: bool
) -> Generator[Progress, None, MorphableModel]:
    """With the starter's components and expressions. A stylised head is its own average."""
    starter, triangles = starter_head(), head.polygons.triangles
    following = following_matrix(head, main)
    triangles = triangles[main[triangles].all(axis=1)]
    triangles = triangles[(main & (shares > 0.0))[triangles].any(axis=1)]
    carrier = Carrier(starter, fitted, head.mean, triangles, outer_skin(head), following)
    shares, regions, expressions = (
        (following @ shares).clip(0.0, 1.0),
        list[Region](),
        dict[str, Floats](),
    )
    for done, region in enumerate(starter.regions):
        yield Progress(
            progress=0.6 + 0.2 * done / len(starter.regions), stage="Carrying the population"
        )
        regions += filter(None, [carrier.region(region, shares)])
    yield (carrying := Progress(progress=0.8, stage="Carrying the expressions"))
    keys = dict(starter.expressions)
    for name, offsets in (
        expression_transfer_steps(starter, starter.mesh(fitted)) if is_stylised else ()
    ):
        keys[name] = offsets
        yield carrying
    carried = shares[:, None, None] * carrier.of(np.stack(list(keys.values()), 1))
    for name, offsets in zip(starter.expressions, carried.swapaxes(0, 1), strict=True):
        if len(expressions) % _KEYS_IN_A_STEP == 0:
            yield carrying
        expressions[name] = led_to_teeth(
            head, with_solid_parts(head, offsets, starter, fitted, name)
        )
    body = np.setdiff1d(np.arange(len(shares)), regions[0].vertices)
    head = replace(
        head,
        regions=tuple(regions),
        expressions=expressions,
        parts={**head.parts, **({BODY_PART: body} if len(body) else {})},
        noise_variance=starter.noise_variance,
        description="A base mesh, with the starter head's variation and expressions.",
    )
    seating = Progress(progress=0.85, stage="Seating the eyes")
    head = yield from shown_as(seating_steps(head), seating)
    if not is_stylised:
        head = yield from averaging_steps(head, starter, fitted)
    yield Progress(progress=0.88, stage="Carrying sex, age and build")
    head = with_carried_traits(head, starter, carrier, shares)
    yield Progress(progress=0.9, stage="Shutting the lids")
    # A fit takes these as they are, so they must shut this head's own lids and lips.
    shutting = [name for name in expressions if is_blink(name) or name == "mouthClose"]
    lashes = ~main & ~_among(head.parts, len(main))
    for name, offsets in expression_transfer_steps(head, head.mesh(), names=shutting):
        yield Progress(progress=0.9, stage="Shutting the lids")
        expressions[name] = np.where(lashes[:, None], following @ offsets, offsets)
    return replace(head, expressions=expressions)


def _shortcomings(head: MorphableModel) -> list[Notice]:
    said, at = [], head.locate_landmarks(head.mean)
    rims = head.mean[on_border(head.skin_triangles, len(head.mean))]
    for name, part, effect in (
        ("sto", "lips", "jawOpen stretches them"),
        ("pi_l", "lids", "a blink only slides the skin"),
    ):
        if name in at and lengths(rims - at[name]).min(initial=np.inf) > _OPENING_MM:
            said.append(f"The mesh has no opening between its {part}, so {effect}.")
    if missing := [name for name in starter_head().landmarks if name not in at]:
        said.append(f"It has no place for {', '.join(missing)}, nor for their sliders.")
    return [Notice(Code.PART_MISSING, sentence) for sentence in said]
