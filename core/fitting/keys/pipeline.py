"""From a head and a scan of its person's expression to a checked key."""

from collections.abc import Generator, Mapping
from dataclasses import dataclass, fields, replace

import numpy as np

from ...estimation import Estimate, run
from ...expressions import (
    blend,
    cleared_key,
    expression_transfer_steps,
    is_blink,
    neutral_shape,
    shutting,
)
from ...geometry import Floats, Mesh, Similarity, best_similarity
from ...model import MorphableModel, shape_of
from ...runtime import Code, HeadMorphError, Notice, on_one_thread, relabelled
from ..anatomy import anatomy_of
from ..checks import assess
from ..checks.doubts import doubt_notices
from ..cutting import Cut
from ..options import FitOptions, FitStep
from ..pipeline import estimating_steps
from ..problem import Problem
from ..recipes.auto import face_recipe
from ..settings import Settings
from ..target import colours_of
from .mobility import mobility, with_rigid_jaw
from .recipe import KeyProblem, key_recipe

_FACE_SHARE = 0.6  # of the progress: finding the face and its features
# The key stays on the lips that are read from the coarse alignment, and no refinement follows.
_SETTINGS = Settings(exact_alignment=True)


@dataclass(frozen=True, eq=False, kw_only=True)
class ScanKey:
    """A person's own expression. `offsets` lead from the head as it was given to the scan."""

    offsets: Floats  # (V, 3) in mm
    pose: Similarity  # from the head's frame to the scan's
    error: float  # mean distance in mm from the keyed face to the scan, where the scan has data
    coverage: float  # share of the face where it has
    # The weights that the head showed, and that `offsets` take off it. Shut lids that the scan
    # shares with the head are not among them, and are no part of the key.
    undone: dict[str, float]
    followed_colour: bool  # whether optical flow refined it
    warnings: tuple[Notice, ...]

    def from_rest(self, keys: Mapping[str, Floats]) -> Floats:
        """The offsets for the head at rest, once what it showed has been moved into these keys."""
        return sum((weight * keys[name] for name, weight in self.undone.items()), self.offsets)


def scan_key_steps(
    model: MorphableModel,
    vertices: Floats,
    scan: Mesh,
    options: FitOptions | None = None,
    *,
    shown: Mapping[str, float] | None = None,
    first_scan: Mesh | None = None,
) -> Generator[FitStep, None, ScanKey]:
    """Fit a scan, in any pose and unit, as an expression of the head with those (V, 3) vertices.

    The head is upright and in mm, and shows the model's expressions at the `shown` weights.
    `first_scan` lies on it in that frame. If both scans have colours, those refine the key.
    """
    if not anatomy_of(Cut(model).head).has_face:
        raise HeadMorphError(
            "A key needs a model with the landmarks of a face. Fit a starter head, and use that."
        )
    options = replace(options or FitOptions(), method="auto", detail=0)
    steps = _steps(Cut(model), shape_of(model, vertices), scan, options, shown or {}, first_scan)
    return on_one_thread(steps)


def _steps(
    cut: Cut,
    whole: Floats,
    scan: Mesh,
    options: FitOptions,
    shown: Mapping[str, float],
    first_scan: Mesh | None,
) -> Generator[FitStep, None, ScanKey]:
    model, head = cut.head, cut.on_head(whole)
    found, generic = yield from relabelled(
        estimating_steps(model, scan, cut.options(options), _SETTINGS, face_recipe),
        lambda step: FitStep(progress=_FACE_SHARE * step.progress, stage=step.stage),
    )
    shut = found.features.blinks
    undone = {name: weight for name, weight in shown.items() if weight and name not in shut}
    rest = neutral_shape(model, head, undone) if undone else head
    for blink in (name for name in shut if not shown.get(name)):
        rest = rest + shutting(model, rest, model.expressions[blink])
    colours = colours_of(first_scan, Similarity())[0] if first_scan and options.colour else None
    problem = KeyProblem(
        **{own.name: getattr(found, own.name) for own in fields(Problem)},
        rest=rest,
        reference=None if colours is None else (colours, head),
    )
    weights = {name: w for name, w in generic.expression.items() if not is_blink(name)}
    posed, face = rest + blend(model, weights), problem.anatomy.face
    start = Estimate(
        best_similarity(posed[face], generic.vertices[face]), np.zeros(0), posed, weights
    )
    problem, estimate = yield from relabelled(
        run(key_recipe(), problem, start),
        lambda step: FitStep(
            progress=_FACE_SHARE + (1.0 - _FACE_SHARE) * step.progress, stage=step.stage
        ),
    )
    offsets = _stabilised(model, head, _less_keys(model, head, shown, undone), estimate)
    estimate = replace(estimate, shape=head + offsets, coefficients=np.zeros(1))
    quality = assess(problem.anatomy, problem.target, estimate, problem.hair)
    quality = quality.scaled(1.0 / estimate.pose.scale)
    notices = [notice for notice in problem.notices if notice.code != Code.AGE_GUESSED]
    return ScanKey(
        offsets=cut.joined_offsets(offsets),
        pose=problem.start.pose @ estimate.pose,
        error=quality.error,
        coverage=quality.coverage,
        undone=undone,
        followed_colour=problem.flow is not None,
        warnings=(*notices, *quality.warnings(), *doubt_notices(problem)),
    )


def _less_keys(
    model: MorphableModel, head: Floats, shown: Mapping[str, float], undone: Mapping[str, float]
) -> Floats:
    """The head once the `undone` weights have moved into its keys.

    `neutral_shape` puts the teeth where the model expects them, but the keys start from these.
    """
    if not undone:
        return head
    keys = expression_transfer_steps(model, model.mesh(head), shown=shown, names=undone)
    return head - sum(undone[name] * offsets for name, offsets in keys)


def _stabilised(model: MorphableModel, head: Floats, rest: Floats, estimate: Estimate) -> Floats:
    """The offsets from `head`, with the skull still, the jaw solid, and the lips clear of teeth.

    The jaw's pieces move from where they are in `rest`.
    """
    free = mobility(model)[:, None]
    jaw = {name: w for name, w in estimate.expression.items() if name.startswith("jaw")}
    posed = head + free * (estimate.shape - head)
    posed = with_rigid_jaw(model, rest, posed, rest + blend(model, jaw))
    offsets = cleared_key(model, head, posed - head, [(0.0 * head, 1.0)])
    return np.where(model.loose[:, None] | (free == 0.0), posed - head, offsets)
