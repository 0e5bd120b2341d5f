"""Generating heads whose measurements follow a group's (Zhang and Prakash, section 9.3)."""

from collections.abc import Iterator, Mapping, Sequence

import numpy as np

from ...geometry import Floats
from ...model import USUAL, Character, MorphableModel, face_size
from ...runtime import Code, Notice, product
from ..definitions import catalogue
from ..editing import Edit, set_measurements
from ..lips import with_fair_lips
from ..measuring import measurement_operator
from ..people import draw_coefficients, person_steps
from ..soundness import crossings
from ..statistics import measurement_statistics
from .groups import PRESETS, Group

# In the model's standard deviations. Published means rest on other people's landmarks.
_TOLERATED_BIAS = 0.3
# A face that cannot meet its measurements is drawn again. These counts bound the time.
_ATTEMPTS, _FACES_PER_DRAW = 9, 3
_TRIALS = 600  # draws, which tell a spread to 3%
_MOST_SDS = 2.5  # further out, a face looks deformed. It narrows a group by 1%.


def generate_population(
    model: MorphableModel, group: Group, count: int, rng: np.random.Generator
) -> Iterator[Edit]:
    """Yield an Edit for each of `count` random heads of the `model`, upright and in mm.

    Each head is a person of the `group`'s character, given measurements that are drawn from the
    group with `rng`. They are drawn together, with the group's correlations, or else are the
    person's own at the group's means and spreads. The paper draws each one alone, which puts long
    noses on short faces. Raises HeadMorphError if the model lacks one of the group's measurements.
    """
    return filter(None, population_steps(model, group, count, rng))


def population_steps(
    model: MorphableModel, group: Group, count: int, rng: np.random.Generator
) -> Iterator[Edit | None]:
    """None marks work on the way to the next head."""
    keys, operator = list(group.means), measurement_operator(model)
    rows = [operator.index(key) for key in keys]
    # A preset's measurements are all that a model with no traits can take from it.
    character = group.character if model.traits else USUAL
    statistics = measurement_statistics(model).of(character)
    means, deviations = (
        np.array([table[key] for key in keys]) for table in (group.means, group.deviations)
    )
    if group.name in PRESETS and character != USUAL:
        # The surveyors' landmarks are not quite ours, and meeting them exactly pinches the nose.
        slack = _TOLERATED_BIAS * deviations
        means = statistics.means[rows].clip(means - slack, means + slack)
    spreads = _drawn_spreads(model, character)[rows]
    root = None if group.correlations is None else _root(group.correlations)
    is_watched = ~crossings(model, model.mean)

    def draw() -> Iterator[Edit | None]:
        for attempt in range(_ATTEMPTS):
            person = yield from person_steps(model, rng, character)
            yield None
            # Another face mostly unfolds a head. Other measurements would bias the group.
            if attempt % _FACES_PER_DRAW == 0:
                own = (operator.measure(person) - statistics.means)[rows] / (spreads + 1e-9)
                scores = own if root is None else root @ rng.standard_normal(len(keys))
                values: Floats = means + deviations * scores.clip(-_MOST_SDS, _MOST_SDS)
                asked = dict(zip(keys, values.tolist(), strict=True))
            head = set_measurements(model, person, asked, response="whole", character=character)
            has_crossed = is_watched & crossings(model, head.vertices)
            if not (has_crossed | model.creases.folded_triangles(head.vertices)).any():
                break
            yield None
        yield head

    return (step for _ in range(count) for step in draw())


def _drawn_spreads(model: MorphableModel, character: Character) -> Floats:
    """Each measurement's SD among the random people of a character."""
    operator, rng = measurement_operator(model), np.random.default_rng(0)
    drawn = np.array([draw_coefficients(model, rng, character) for _ in range(_TRIALS)])
    basis = with_fair_lips(model, model.basis).reshape(len(model.mean), -1)
    at_points = operator.barycentric.astype(np.float32) @ basis
    offsets = product(drawn, at_points.reshape(3 * len(at_points), -1).T).reshape(_TRIALS, -1, 3)
    points = operator.barycentric @ model.average(character) + face_size(model, character) * offsets
    return operator.values(points).std(axis=0)


def _root(correlations: Floats) -> Floats:
    """Those taken from incomplete rows need not be consistent, hence the clipping."""
    variances, axes = np.linalg.eigh(correlations)
    root = (axes * np.sqrt(variances.clip(0.0))) @ axes.T
    return root / np.linalg.norm(root, axis=1, keepdims=True)


def population_warnings(
    model: MorphableModel, unmet: Sequence[Mapping[str, tuple[float, float]]]
) -> list[Notice]:
    """Name the measurements that the heads miss on average, given each head's `unmet`."""
    operator, deviations = measurement_operator(model), measurement_statistics(model).deviations
    notes = []
    for key, deviation in zip(operator.keys, deviations, strict=True):
        bias = sum(own[key][1] - own[key][0] for own in unmet if key in own) / max(len(unmet), 1)
        if abs(bias) > _TOLERATED_BIAS * deviation:
            measurement = catalogue()[key]
            said = (
                f"{measurement.label} ({key}) is on average {abs(bias):.1f} {measurement.unit} "
                f"{'more' if bias > 0 else 'less'} than asked: the model's faces go no further."
            )
            notes.append(Notice(Code.POPULATION_BIASED, said))
    return notes
