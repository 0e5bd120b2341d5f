"""Sex, age, build and ancestry, and how a population's average head changes with them."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from numbers import Real

import numpy as np

from ..geometry import Floats, Rebuilt, frozen
from ..runtime import HeadMorphError

SEXES = ("female", "male")
ANCESTRIES = ("african", "asian", "european")
USUAL_AGE, USUAL_ANCESTRY = 35.0, (0.26, 0.26, 0.48)  # those of the starter head's mean
PUBERTY = ((10.0, 18.0), (0.0, 1.0))  # years, and the share of adults' difference by sex
RANGES = {"sex": (0.0, 1.0), "age": (1.0, 90.0), "build": (-1.0, 1.0)}


@dataclass(frozen=True, kw_only=True)
class Character:
    """What kind of person a head is. The default is the model's mean, an adult of either sex.

    Raises HeadMorphError if a value is out of range.

    Attributes:
        sex: From 0, which is female, to 1, which is male.
        age: The years, from 1 to 90.
        build: From -1, which is gaunt, to 1, which is heavy.
        ancestry: The parts of African, Asian and European, such as (1, 0, 1).
    """

    sex: float = 0.5
    age: float = USUAL_AGE
    build: float = 0.0
    ancestry: tuple[float, ...] = USUAL_ANCESTRY

    def __post_init__(self) -> None:
        for name, (least, most) in RANGES.items():
            value = getattr(self, name)
            if not (isinstance(value, Real) and least <= float(value) <= most):
                raise HeadMorphError(
                    f"The {name} must be a number from {least:g} to {most:g}, not {value!r}."
                )
            object.__setattr__(self, name, float(value))
        parts = tuple(self.ancestry)
        is_mix = len(parts) == len(ANCESTRIES) and all(isinstance(part, Real) for part in parts)
        if not (is_mix and min(parts) >= 0.0 and 0.0 < sum(parts) < np.inf):
            raise HeadMorphError(
                f"An ancestry is three parts, {', '.join(ANCESTRIES)}: none below 0, and not all 0."
            )
        object.__setattr__(self, "ancestry", tuple(map(float, parts)))

    def towards(self, other: "Character", amount: float) -> "Character":
        """The character that is that share of the way to another, and never beyond either."""
        ends = np.array([[c.sex, c.age, c.build, *c.ancestry] for c in (self, other)])
        between = ends[0] + np.clip(amount, 0.0, 1.0) * (ends[1] - ends[0])
        sex, age, build, *ancestry = between.clip(ends.min(axis=0), ends.max(axis=0)).tolist()
        return Character(sex=sex, age=age, build=build, ancestry=tuple(ancestry))


USUAL = Character()


@dataclass(frozen=True, eq=False)
class Traits(Rebuilt):
    """Offsets from a model's mean to the average head of any character."""

    ages: Floats  # (A,) rising, in years
    sizes: Floats  # (2, A) of a female and a male face at those ages, over the mean's
    # (2 A + 5, V, 3) female at each age, male at each age, gaunt, heavy, and each ancestry
    offsets: Floats

    def __post_init__(self) -> None:
        for name, kind in (("ages", np.float64), ("sizes", np.float64), ("offsets", np.float32)):
            object.__setattr__(self, name, frozen(getattr(self, name), kind))

    def suits(self, vertex_count: int) -> bool:
        count = self.ages.size
        shapes = ((count,), (2, count), (2 * count + 2 + len(ANCESTRIES), vertex_count, 3))
        return bool(
            (self.ages.shape, self.sizes.shape, self.offsets.shape) == shapes
            and count > 1
            and (np.diff(self.ages) > 0.0).all()
            and (self.sizes > 0.0).all()
            and np.isfinite(self.offsets).all()
        )

    def size(self, character: Character) -> float:
        """The relative size of such a face, which also scales the differences between such
        faces."""
        return float((self._shares(character) * self.sizes).sum())

    def weights(self, character: Character) -> Floats:
        """The weight of each of the offsets in that character's average head."""
        mix = np.array(character.ancestry) / sum(character.ancestry) - USUAL_ANCESTRY
        others = [max(-character.build, 0.0), max(character.build, 0.0), *mix]
        # The mean need not lie half way between its women and its men. So an adult of neither sex
        # loses what the two have in common, and the sex slider passes through the mean.
        neither = (1.0 - abs(2.0 * character.sex - 1.0)) * np.interp(character.age, *PUBERTY)
        shares = self._shares(character) - neither * self._shares(USUAL)
        return np.append(shares, self.size(character) * np.array(others))

    def offsets_to(self, character: Character) -> Floats:
        weights = self.weights(character)
        used = np.flatnonzero(weights)
        return np.einsum("f,fvd->vd", weights[used], self.offsets[used])

    def mapped(self, change: Callable[[Floats], Floats]) -> "Traits":
        """The traits with `change` applied to their (V, F, 3) offsets, as when carrying them onto
        another mesh."""
        return replace(self, offsets=change(self.offsets.swapaxes(0, 1)).swapaxes(0, 1))

    def _shares(self, character: Character) -> Floats:
        place = np.interp(character.age, self.ages, np.arange(len(self.ages)))
        by_age = (1.0 - np.abs(np.arange(len(self.ages)) - place)).clip(0.0)
        return np.outer([1.0 - character.sex, character.sex], by_age)
