"""The controls of a person's skin, hair and eyes, and how they vary between people."""

from collections.abc import Mapping
from dataclasses import dataclass, fields
from numbers import Integral, Real
from typing import Any

import numpy as np
from scipy import special

from ...geometry import Floats, smoothstep
from ...model import USUAL, Character
from ...runtime import HeadMorphError
from .tones import Colour, lip_colour

# For African, Asian and European ancestry: the usual tone, its deviation, and the hair's curl.
_TONES, _TONE_SDS, _CURLS = (0.8, 0.32, 0.14), (0.11, 0.11, 0.09), (1.0, 0.0, 0.1)
# From the darkest to the fairest. Only pale skin goes with the later ones.
_HAIRS = ((0.075, 0.065, 0.06), (0.17, 0.12, 0.09), (0.33, 0.23, 0.15), (0.56, 0.46, 0.33))
_IRISES = ((0.17, 0.1, 0.06), (0.32, 0.2, 0.11), (0.38, 0.35, 0.2), (0.38, 0.47, 0.54))
_FAIR_TONES = (0.42, 0.08)  # nobody darker than the first has fair hair or eyes
_BEARD_YEARS, _RECEDING_YEARS, _GREYING_YEARS = (14.0, 24.0), (22.0, 75.0), (36.0, 82.0)
_BROWS_DARKER = 0.72  # than the scalp's hair


@dataclass(frozen=True, kw_only=True)
class Appearance:
    """A person's colouring. Amounts are from 0 to 1, and colours are sRGB from 0 to 1."""

    tone: float = 0.3  # 0 is the palest skin, and 1 the darkest
    redness: float = 0.5
    freckles: float = 0.0
    lip_colour: Colour | None = None  # None is the natural one for the tone
    stubble: float = 0.0  # 1 is a beard of about a week
    hair: float = 0.8  # on the scalp: 0 is bald, 0.3 shaved, and 1 combed back
    hair_colour: Colour = _HAIRS[1]  # before it goes grey
    hair_curl: float = 0.2
    hairline: float = 0.2  # 0 is low and round, and 1 has receded to the crown
    brow_thickness: float = 0.5
    brow_arch: float = 0.5
    brow_colour: Colour | None = None  # None is the hair's, or the one that was captured
    lash_length: float = 0.5
    iris: Colour | None = None  # None is brown, or the one that was captured
    age: float = USUAL.age  # years, which bring wrinkles, spots and grey
    keep_light: bool = False  # whether a scan's colours keep the light that it was taken in
    seed: int = 0  # places the pores, freckles, wrinkles and hairs

    def __post_init__(self) -> None:
        for field in fields(self):
            object.__setattr__(self, field.name, _checked(field.name, getattr(self, field.name)))

    @property
    def lips(self) -> Floats:
        return lip_colour(self.tone) if self.lip_colour is None else np.array(self.lip_colour)

    @property
    def brows(self) -> Floats:
        usual = _BROWS_DARKER * np.array(self.hair_colour)
        return usual if self.brow_colour is None else np.array(self.brow_colour)

    @property
    def grey(self) -> float:
        """The share of the scalp's hairs that are white."""
        return self.aged(*_GREYING_YEARS)

    def aged(self, onset: float, full: float) -> float:
        """0 until the age of `onset`, rising to 1 at the age of `full`."""
        return _ramp(self.age, onset, full)


CONTROLS = tuple(field.name for field in fields(Appearance) if field.name != "seed")
# A capture settles these, so they have no effect on captured skin.
CAPTURED_CONTROLS = ("tone", "redness", "freckles", "lip_colour", "stubble")


def appearance_of(
    character: Character = USUAL,
    seed: int | None = None,
    captured: Mapping[str, Any] | None = None,
    /,
    **given: Any,
) -> Appearance:
    """The usual appearance of that kind of person, or with a `seed` a random one.

    `given` are fields of `Appearance`, which are used as they are. The others suit them. What was
    `captured` gives way to those, except in CAPTURED_CONTROLS.
    """
    if unknown := sorted(given.keys() - set(CONTROLS)):
        raise HeadMorphError(
            f"There is no control '{unknown[0]}'. Choose from {', '.join(CONTROLS)}."
        )
    Appearance(seed=seed or 0, **given)  # which refuses what is out of range
    if captured:
        given = {**captured, **given, **{name: captured[name] for name in CAPTURED_CONTROLS}}
    rng = np.random.default_rng([seed or 0, 2])

    def varied(usual: float, deviation: float) -> float:
        return float(np.clip(usual + (seed is not None) * deviation * rng.normal(), 0.0, 1.0))

    def rank() -> float:
        return float(special.ndtr(rng.normal())) if seed is not None else 0.5

    ancestry = np.array(character.ancestry) / sum(character.ancestry)
    # The default mix stands for an ancestry that is not known, and such people have any tone.
    spread = ancestry @ _TONE_SDS + 0.3 * (1.0 - ancestry @ ancestry)
    tone = given.get("tone", varied(ancestry @ _TONES, spread))
    age, fair = given.get("age", character.age), _ramp(tone, *_FAIR_TONES)
    male = character.sex * _ramp(age, *_BEARD_YEARS)
    fairness = fair * rank()
    drawn = {
        "tone": tone,
        "redness": varied(0.45 + 0.1 * male, 0.17),
        "freckles": (0.25 + 0.75 * fair) * rank() ** 4,
        "stubble": _ramp(male, 0.5, 1.0) * (0.15 + 0.85 * rank() ** 1.6),
        "hair": varied(1.0 - 0.32 * male, 0.2 * male),
        "hair_colour": _between(_HAIRS, fairness),
        "hair_curl": varied(ancestry @ _CURLS, 0.08),
        "hairline": male * (0.18 + 0.85 * _ramp(age, *_RECEDING_YEARS) * rank() ** 1.5),
        "brow_thickness": varied(0.32 + 0.36 * male, 0.12),
        "brow_arch": varied(0.7 - 0.42 * character.sex, 0.14),
        "lash_length": varied(0.72 - 0.42 * male, 0.1),
        "iris": _between(_IRISES, 0.22 * (1.0 - tone) + fair * 0.8 * np.sqrt(fairness * rank())),
        "age": age,
        "seed": seed or 0,
    }
    return Appearance(**drawn | given)


def _ramp(value: float, start: float, end: float) -> float:
    return float(smoothstep(np.array(value), start, end))


def _between(colours: tuple[Colour, ...], share: float) -> Any:
    knots = np.linspace(0.0, 1.0, len(colours))
    return tuple(np.interp(share, knots, channel) for channel in zip(*colours, strict=True))


def _checked(name: str, value: Any) -> Any:
    label = name.replace("_", " ")
    if name == "keep_light":
        return bool(value)
    if name == "seed":
        if not isinstance(value, Integral) or int(value) < 0:
            raise HeadMorphError(f"The seed must be a whole number of 0 or more, not {value!r}.")
        return int(value)
    if name == "iris" or name.endswith("colour"):
        if value is None and name != "hair_colour":
            return None
        if np.shape(value) != (3,) or not all(_is_within(part, 0.0, 1.0) for part in value):
            raise HeadMorphError(f"The {label} must be three numbers from 0 to 1, not {value!r}.")
        return tuple(map(float, value))
    least, most = (1.0, 90.0) if name == "age" else (0.0, 1.0)
    if not _is_within(value, least, most):
        raise HeadMorphError(
            f"The {label} must be a number from {least:g} to {most:g}, not {value!r}."
        )
    return float(value)


def _is_within(value: Any, least: float, most: float) -> bool:
    return isinstance(value, Real) and least <= float(value) <= most
