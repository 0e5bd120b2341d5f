"""Giving a head the measurements that are asked for."""

from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass, replace
from typing import Literal, get_args

import numpy as np

from ..geometry import Floats, Ints
from ..model import USUAL, Character, MorphableModel, dual_weights
from ..runtime import Code, HeadMorphError, Notice, brief_repr, ignored_option, one_thread, product
from .characters import recast
from .definitions import catalogue
from .features import features_of
from .measuring import MeasurementOperator, Side, measure, measurement_operator
from .posture import as_shape, best_rotation, oversize, steady_rotation
from .responses import responses_of
from .soundness import made_sound
from .statistics import RESOLUTION, measurement_statistics
from .stretching import stretched
from .synthesis import synthesis_of

Solver = Literal["posterior", "rbf"]
SOLVERS = get_args(Solver)
Response = Literal["local", "whole"]
RESPONSES = get_args(Response)
_TOLERANCE = {"mm": 0.05, "deg": 0.1}  # a measurement this close is met: a slider shows no more
_LOCK_FIRMNESS = 1e6  # times a request's weight, so that a request yields and a lock does not
_MOST_ROW_SCALE = 30.0  # the root of a lock's weight in the solve: more would spoil its condition
_MENDING_ROUNDS = 4
_MOST_STEPS = 20  # of Gauss-Newton; two or three are usual
_SETTLED = 1e-6  # SDs: far below single precision, so that out and back leaves nothing
_STALLED = 0.9  # the share of the squared residual that a step may leave and still be worth another
_DAMPINGS = RESOLUTION * 3.0 ** np.arange(5)  # SDs of noise, raised until a step gains


@dataclass(frozen=True, eq=False)
class Edit:
    """A reshaped head, and how it falls short of what was asked.

    Attributes:
        vertices: The (V, 3) vertices in mm, in the frame that the head came in.
        unmet: The values that were asked for and reached, by the key of each measurement that was
            not met.
        warnings: What was not met, or was ignored.
    """

    vertices: Floats
    unmet: Mapping[str, tuple[float, float]]
    warnings: tuple[Notice, ...] = ()

    __repr__ = brief_repr


def set_measurements(
    model: MorphableModel,
    vertices: Floats,
    values: Mapping[str, float],
    *,
    locked: Collection[str] = (),
    response: Response = "local",
    solver: Solver = "posterior",
    character: Character = USUAL,
    side: Side | None = None,
    stylised: bool = False,
) -> Edit:
    """Return the Edit that displaces a head so that it measures `values`.

    `vertices` is a (V, 3) head of the `model`, in mm and in any pose. `values` maps a key, such as
    "al-al", to mm or degrees. `locked` measurements keep their values, and the rest follow as in
    the population: within the features concerned, or with `response="whole"` all over the head. A
    request that no plausible head meets gives the nearest one that is. `solver="rbf"` is the
    paper's, and only comes close.

    What is plausible depends on the head's `character`. A `stylised` head may be anything that does
    not fold. With a `side`, "left" or "right", only that side is measured and moved.

    Raises HeadMorphError if a key or an option is unknown, if a value is not finite, or if the rbf
    solver is given a side.
    """
    check_request(values, response, solver)
    if solver == "rbf" and side is not None:
        raise HeadMorphError("The rbf solver moves both sides. Use the exact one for one side.")
    operator, given = measurement_operator(model, side), as_shape(model, vertices)
    keys = sorted({*values, *locked}, key=operator.index)
    if not values:
        return Edit(given, {})
    chosen = np.array([operator.index(key) for key in keys])
    own = operator.only(chosen)
    features = {catalogue()[key].scope for key in values}
    is_local = response == "local" and all(map(features_of(model).has_scope, features))
    scope = tuple(sorted(features)) if is_local else (None,)
    size, statistics = (
        oversize(model, given, character),
        measurement_statistics(model).of(character),
    )
    shape, scales = given / size, operator.scales(size)[chosen]

    def warped(start: Floats, wanted: Floats) -> Floats:
        freedom = responses_of(model, side).freedom(scope)
        return stretched(model, operator, start, chosen, wanted, freedom)

    def solved(start: Floats, wanted: Floats) -> Floats:
        if solver == "rbf":
            return synthesis_of(model).displacement(start, dict(zip(keys, wanted, strict=True)))
        return _solve(model, own, start, chosen, wanted, firmness, scope, side)

    with one_thread():
        now = own.measure(given)
        asked = np.array([values.get(key, value) for key, value in zip(keys, now, strict=True)])
        firmness = np.array([1.0 if key in values else _LOCK_FIRMNESS for key in keys])
        wanted = statistics.nearest_plausible(chosen, asked / scales, now / scales, firmness)
        rotation = steady_rotation(model, shape)
        if rotation is not None:
            # An edit tilts the best alignment a little. Taken halfway, it is the same going back.
            halfway = solved(shape @ rotation, wanted) @ rotation.T / 2
            rotation = best_rotation(model, shape + halfway)
        upright = shape if rotation is None else shape @ rotation
        if stylised:
            route = statistics.route(chosen, now / scales, asked / scales, firmness)
            moved = _along(route, model, upright, solved, warped) - upright
        else:
            moved = solved(upright, wanted)
            if statistics.is_extreme(chosen, wanted):
                moved = moved * model.creases.unfolded_share(upright, moved)
        edited = given + size * (moved if rotation is None else moved @ rotation.T)
        reached = own.measure(edited)
    edit, ignored = _checked_edit(edited, keys, asked, reached), []
    if solver == "rbf" and response == "whole":
        reason = "the rbf solver moves each feature alone"
        ignored.append(ignored_option("The whole-head response", reason))
    for key in (key for key in values if side and not operator.has_sides(key)):
        ignored.append(ignored_option("The side", f"{catalogue()[key].label} lies on the midline"))
    return replace(edit, warnings=(*edit.warnings, *ignored))


def _along(
    route: list[tuple[bool, Floats]],
    model: MorphableModel,
    shape: Floats,
    solved: Callable[[Floats, Floats], Floats],
    warped: Callable[[Floats, Floats], Floats],
) -> Floats:
    result = shape
    for is_plausible, values in route:
        result = result + solved(result, values) if is_plausible else warped(result, values)
    if len(route) == 1 and route[0][0] and not model.creases.folded_triangles(result).any():
        return result
    # Mending a fold costs a little of the measurements, which the next round makes up.
    for _ in range(_MENDING_ROUNDS):
        if (sound := made_sound(model, shape, result)) is result:
            break
        result = warped(sound, values)
    return sound


def set_character(
    model: MorphableModel,
    vertices: Floats,
    wanted: Character,
    *,
    now: Character = USUAL,
    locked: Collection[str] = (),
) -> Edit:
    """Return the Edit that gives a head the `wanted` sex, age, build and ancestry.

    `vertices` is a (V, 3) head of the `model`, in mm and in any pose, and `now` is the Character
    that it has. The person stays the same, and setting it back restores the head. The `locked`
    measurements keep their values. Raises HeadMorphError if the head does not suit the model, or
    the model has no such traits.
    """
    given = as_shape(model, vertices)
    return restore_locks(model, given, recast(model, given, now, wanted), locked, wanted)


def restore_locks(
    model: MorphableModel,
    before: Floats,
    after: Floats,
    locked: Collection[str],
    character: Character = USUAL,
    side: Side | None = None,
) -> Edit:
    """`after`, with the locked measurements put back to what they were `before`.

    With a `side`, only that side is measured and moved, as in `set_measurements`.
    """
    held = measure(model, before, side=side) if locked else {}
    values = {key: held[key] for key in locked if key in held}
    # An adult's nose may be implausible on a child, but the lock was asked for.
    edit = set_measurements(model, after, values, character=character, side=side, stylised=True)
    # A lock on the midline holds whichever side is chosen, so that needs no warning.
    unmet = [notice for notice in edit.warnings if notice.code == Code.MEASUREMENT_UNMET]
    reason = "the model has no such measurement"
    unknown = [ignored_option(f"The lock on '{key}'", reason) for key in locked if key not in held]
    return replace(edit, warnings=(*unmet, *unknown))


def _checked_edit(vertices: Floats, keys: list[str], asked: Floats, reached: Floats) -> Edit:
    unmet, warnings = {}, []
    for key, goal, value in zip(keys, asked.tolist(), reached.tolist(), strict=True):
        label, unit = catalogue()[key].label, catalogue()[key].unit
        if abs(goal - value) > _TOLERANCE[unit]:
            unmet[key] = (goal, value)
            said = f"{label} ({key}) is {value:.2f} {unit}, not {goal:.2f}."
            warnings.append(Notice(Code.MEASUREMENT_UNMET, said))
    return Edit(vertices, unmet, tuple(warnings))


def _solve(
    model: MorphableModel,
    operator: MeasurementOperator,
    shape: Floats,
    chosen: Ints,
    wanted: Floats,
    firmness: Floats,
    scope: tuple[str | None, ...],
    side: str | None,
) -> Floats:
    """Gauss-Newton on the posterior, until the true measurements of the result are those wanted.

    The `operator` has only the chosen ones.
    """
    deviations = measurement_statistics(model).deviations[chosen]
    fields, point_fields = responses_of(model, side).of(tuple(chosen.tolist()), scope)
    start = operator.barycentric @ shape
    # Scaling a firm row up is the same as observing it with less noise.
    scale = np.minimum(np.sqrt(firmness), _MOST_ROW_SCALE)
    per_unit = scale / deviations

    def points_at(amounts: Floats) -> Floats:
        return start + product(scale * amounts, point_fields).reshape(-1, 3)

    amounts = np.zeros(len(chosen))
    residuals = per_unit * (wanted - operator.values(start))
    for _ in range(_MOST_STEPS):
        gradients = operator.gradients(points_at(amounts)).reshape(len(chosen), -1)
        response = per_unit[:, None] * product(gradients, point_fields.T) * scale
        # Near a limit, such as three points coming into line, only a damped step gains.
        for damping in _DAMPINGS:
            step = dual_weights(response, residuals, damping**2)
            left = per_unit * (wanted - operator.values(points_at(amounts + step)))
            if left @ left + damping**2 * abs(step @ response @ step) < residuals @ residuals:
                break
        else:
            break
        has_stalled = left @ left > _STALLED * (residuals @ residuals)
        amounts, residuals = amounts + step, left
        if has_stalled or np.abs(residuals / scale).max() < _SETTLED:
            break
    return product((scale * amounts).astype(np.float32), fields).reshape(-1, 3)


def check_request(values: Mapping[str, float], response: str, solver: str = "posterior") -> None:
    for choice, choices in ((response, RESPONSES), (solver, SOLVERS)):
        if choice not in choices:
            raise HeadMorphError(f"'{choice}' is not one of {', '.join(choices)}.")
    for key, value in values.items():
        if not np.isfinite(value):
            raise HeadMorphError(f"Measurement '{key}' must be a finite number, not {value}.")
