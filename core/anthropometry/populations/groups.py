"""A group of people, known by the statistics of their measurements."""

import unicodedata
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Literal, get_args

import numpy as np

from ...data import shipped_table
from ...geometry import Floats
from ...model import SEXES, USUAL, Character, MorphableModel
from ...runtime import HeadMorphError, Notice, brief_repr, gram
from ..definitions import catalogue
from ..measuring import measurement_operator
from ..statistics import measurement_statistics

Preset = Literal["female", "male"]
PRESETS: tuple[Preset, ...] = get_args(Preset)
_NORMS_AGE = 25.0  # years


@dataclass(frozen=True, eq=False)
class Group:
    """The statistics of some people's measurements, in mm or degrees.

    Raises HeadMorphError if a key is unknown, or lacks a finite mean and standard deviation.

    Attributes:
        name: The group's label.
        means: Each measurement's mean, by its key.
        deviations: Each measurement's standard deviation.
        counts: How many people each figure rests on, if that is known.
        correlations: An (M, M) matrix in the order of `means`. None takes the model's.
        character: The look that its people have, beyond those measurements.
        warnings: What was left out of its table, or was read another way.
    """

    name: str
    means: Mapping[str, float]
    deviations: Mapping[str, float]
    counts: Mapping[str, int] | None = None
    correlations: Floats | None = None
    character: Character = USUAL
    warnings: tuple[Notice, ...] = ()

    __repr__ = brief_repr

    def __post_init__(self) -> None:
        if not self.means:
            raise HeadMorphError(f"Group '{self.name}' has no measurements.")
        for key, mean in self.means.items():
            if key not in catalogue():
                raise HeadMorphError(
                    f"There is no measurement '{key}'. `headmorph measure --list` shows them all."
                )
            if not np.isfinite(mean) or not 0.0 <= self.deviations.get(key, -1.0) < np.inf:
                raise HeadMorphError(
                    f"Group '{self.name}' needs a finite mean, and an SD of 0 or more, for '{key}'."
                )
        if self.correlations is not None and np.shape(self.correlations) != (len(self.means),) * 2:
            raise HeadMorphError(
                f"Group '{self.name}' needs a correlation for every two measurements."
            )

    @classmethod
    def of_individuals(cls, name: str, people: Sequence[Mapping[str, float]]) -> "Group":
        """From each person's measurements. Some may lack some."""
        keys = list(dict.fromkeys(key for person in people for key in person))
        values = np.array([[person.get(key, np.nan) for key in keys] for person in people])
        known = ~np.isnan(values.reshape(len(people), len(keys)))
        counts = known.sum(axis=0)
        means = np.nansum(values, axis=0) / np.maximum(counts, 1)
        offsets = np.where(known, values - means, 0.0)
        covariance = gram(offsets) / np.maximum(gram(known.astype(float)) - 1.0, 1.0)
        deviations = np.sqrt(covariance.diagonal())
        correlations = (covariance / np.maximum(np.outer(deviations, deviations), 1e-30)).clip(
            -1, 1
        )
        np.fill_diagonal(correlations, 1.0)
        by_key = (dict(zip(keys, row.tolist(), strict=True)) for row in (means, deviations, counts))
        return cls(name, next(by_key), next(by_key), next(by_key), correlations)

    @classmethod
    def preset(cls, name: Preset) -> "Group":
        """Adult women ("female") or men ("male"), from 3D Facial Norms and ANSUR II."""
        if name not in PRESETS:
            raise HeadMorphError(f"There is no preset '{name}'. Choose from {', '.join(PRESETS)}.")
        rows = shipped_table("norms")
        means, deviations = (
            {row["measurement"]: float(row[f"{name}_{column}"]) for row in rows}
            for column in ("mean", "sd")
        )
        return cls(
            name, means, deviations, character=Character(sex=SEXES.index(name), age=_NORMS_AGE)
        )

    @classmethod
    def of_character(cls, name: str, model: MorphableModel, character: Character) -> "Group":
        """The model's own people of that sex, age, build and ancestry."""
        keys = measurement_operator(model).keys
        statistics = measurement_statistics(model).of(character)
        rows = [
            keys.index(row["measurement"])
            for row in shipped_table("norms")
            if row["measurement"] in keys
        ]
        means, deviations = (
            {keys[row]: float(figures[row]) for row in rows}
            for figures in (statistics.means, statistics.deviations)
        )
        return cls(name, means, deviations, character=character)


def group_key(name: str) -> str:
    """Alike for names that differ by case, spaces, a last full stop or the width of letters."""
    return " ".join(unicodedata.normalize("NFKC", name).casefold().split()).removesuffix(".")


def pick_group(groups: Sequence[Group], name: str | None) -> Group:
    """The one with that name, or the only one."""
    chosen = [group for group in groups if not name or group.name == name]
    chosen = chosen or [group for group in groups if group_key(group.name) == group_key(name or "")]
    if len(chosen) != 1:
        names = ", ".join(f"'{group.name}'" for group in groups)
        raise HeadMorphError(f"Name one of these groups: {names}.")
    return chosen[0]
