"""Giving a head the measurements that are asked for."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass

import numpy as np

from ..geometry import Floats, Ints
from ..model import MorphableModel, observation_weights
from ..runtime import HeadMorphError, one_thread, product
from .definitions import catalogue
from .features import features_of
from .measuring import gauge_of, measure
from .posture import as_shape, best_turn, oversize, steady_turn
from .responses import responses_of
from .statistics import RESOLUTION, spread_of
from .synthesis import synthesis_of

SOLVERS = ("posterior", "rbf")
RESPONSES = ("local", "whole")
_TOLERANCE = {"mm": 0.05, "deg": 0.1}
_LOCK_FIRMNESS = 1e6
_MOST_STEPS = 20
_SETTLED = 1e-6
_CAUTIONS = RESOLUTION * 3.0 ** np.arange(5)


@dataclass(frozen=True, eq=False)
class Edit:
    """A reshaped head, and how it falls short of what was asked."""

    vertices: Floats  # (V, 3), in the frame that the head came in
    unmet: Mapping[str, tuple[float, float]]  # a measurement's key to (asked for, reached)
    warnings: tuple[str, ...] = ()


def set_measurements(
    model: MorphableModel,
    vertices: Floats,
    values: Mapping[str, float],
    *,
    locked: Collection[str] = (),
    response: str = "local",
    solver: str = "posterior",
) -> Edit:
    """Displace a head, in mm and in any pose, so that it measures `values`.

    `locked` measurements keep their values, and the rest follow as in the population: within the
    features concerned, or with `response="whole"` all over the head. A request that no plausible
    head meets gives the nearest one that is. `solver="rbf"` is the paper's, and only comes close.
    """
    check_request(values, response, solver)
    gauge, given = gauge_of(model), as_shape(model, vertices)
    keys = sorted({*values, *locked}, key=gauge.index)
    if not values:
        return Edit(given, {})
    chosen = np.array([gauge.index(key) for key in keys])
    features = {catalogue()[key].feature for key in values}
    is_local = response == "local" and features <= set(features_of(model).names)
    scope = tuple(sorted(features)) if is_local else (None,)
    size = oversize(model, given)
    shape, scales = given / size, gauge.scales(size)[chosen]

    def displacement(turn: Floats | None) -> Floats:
        upright = shape if turn is None else shape @ turn
        if solver == "rbf":
            moved = synthesis_of(model).displacement(upright, dict(zip(keys, wanted, strict=True)))
        else:
            moved = _solve(model, upright, chosen, wanted, firmness, scope)
        return moved if turn is None else moved @ turn.T

    with one_thread():
        now = gauge.measure(given)[chosen]
        asked = np.array([values.get(key, value) for key, value in zip(keys, now, strict=True)])
        firmness = np.array([1.0 if key in values else _LOCK_FIRMNESS for key in keys])
        wanted = spread_of(model).nearest_plausible(chosen, asked / scales, now / scales, firmness)
        turn = steady_turn(model, shape)
        if turn is not None:
            # An edit tilts the best alignment a little. Taken halfway, it is the same going back.
            turn = best_turn(model, shape + displacement(turn) / 2)
        moved = displacement(turn)
        if spread_of(model).is_extreme(chosen, wanted):
            moved = moved * model.creases.unfolded_share(shape, moved)
        edited = given + size * moved
        reached = gauge.measure(edited)[chosen]
    return _checked_edit(edited, keys, asked, reached)


def restore_locks(
    model: MorphableModel, before: Floats, after: Floats, locked: Collection[str]
) -> Edit:
    """`after`, with the locked measurements put back to what they were `before`."""
    held = measure(model, before) if locked else {}
    return set_measurements(model, after, {key: held[key] for key in locked if key in held})


def _checked_edit(vertices: Floats, keys: list[str], asked: Floats, reached: Floats) -> Edit:
    unmet, warnings = {}, []
    for key, goal, value in zip(keys, asked.tolist(), reached.tolist(), strict=True):
        label, unit = catalogue()[key].label, catalogue()[key].unit
        if abs(goal - value) > _TOLERANCE[unit]:
            unmet[key] = (goal, value)
            warnings.append(f"{label} ({key}) is {value:.2f} {unit}, not {goal:.2f}.")
    return Edit(vertices, unmet, tuple(warnings))


def _solve(
    model: MorphableModel,
    shape: Floats,
    chosen: Ints,
    wanted: Floats,
    firmness: Floats,
    scope: tuple[str | None, ...],
) -> Floats:
    """Gauss-Newton on the posterior, until the true measurements of the result are those wanted."""
    gauge, deviations = gauge_of(model), spread_of(model).deviations[chosen]
    fields, point_fields = responses_of(model).of(tuple(chosen.tolist()), scope)
    start = gauge.blends @ shape
    # Scaling a firm row up is the same as observing it with less noise.
    scale = np.minimum(np.sqrt(firmness), 30.0)
    per_unit = scale / deviations

    def points_at(amounts: Floats) -> Floats:
        return start + product(scale * amounts, point_fields).reshape(-1, 3)

    amounts = np.zeros(len(chosen))
    gaps = per_unit * (wanted - gauge.values(start)[chosen])
    for _ in range(_MOST_STEPS):
        slopes = gauge.gradients(points_at(amounts), chosen).reshape(len(chosen), -1)
        response = per_unit[:, None] * product(slopes, point_fields.T) * scale
        # Near a limit, such as three points coming into line, only a cautious step gains.
        for caution in _CAUTIONS:
            step = observation_weights(response, gaps, caution**2)
            left = per_unit * (wanted - gauge.values(points_at(amounts + step))[chosen])
            if left @ left + caution**2 * abs(step @ response @ step) < gaps @ gaps:
                break
        else:
            break
        has_stalled = left @ left > 0.9 * (gaps @ gaps)
        amounts, gaps = amounts + step, left
        if has_stalled or np.abs(gaps / scale).max() < _SETTLED:
            break
    return product((scale * amounts).astype(np.float32), fields).reshape(-1, 3)


def check_request(values: Mapping[str, float], response: str, solver: str = "posterior") -> None:
    for choice, choices in ((response, RESPONSES), (solver, SOLVERS)):
        if choice not in choices:
            raise HeadMorphError(f"'{choice}' is not one of {', '.join(choices)}.")
    for key, value in values.items():
        if not np.isfinite(value):
            raise HeadMorphError(f"Measurement '{key}' must be a finite number, not {value}.")
