"""Moving a head, or some of its features, towards other heads (Zhang and Prakash, section 9.2).

All of these take heads in mm and in any pose, and return the vertices in the pose they came in.
"""

from collections.abc import Mapping

import numpy as np

from ..geometry import Floats
from ..model import USUAL, Character, MorphableModel
from ..runtime import HeadMorphError
from .characters import recast
from .features import WHOLE, features_of
from .lips import with_fair_lips
from .people import draw_coefficients
from .posture import Upright
from .soundness import made_sound


def morph(
    model: MorphableModel,
    vertices: Floats,
    donor: Floats,
    amount: float = 1.0,
    *,
    feature: str | None = None,
) -> Floats:
    """Return the head's vertices, moved `amount` of the way to those of the `donor`.

    `vertices` and `donor` are (V, 3) heads of the `model`, in mm and in any pose. The result is (V,
    3), in the pose of `vertices`. With a `feature`, such as "nose", only that part changes. Raises
    HeadMorphError if a head does not suit the model, the feature is unknown, or the amount is not
    finite.
    """
    if feature is not None:
        return transfer_features(model, vertices, {feature: donor}, amount)
    head = Upright.of(model, vertices)
    return vertices + _finite(amount) * head.posed(Upright.of(model, donor).shape - head.shape)


def transfer_features(
    model: MorphableModel, vertices: Floats, donors: Mapping[str, Floats], amount: float = 1.0
) -> Floats:
    """Return the head's vertices, with each named feature taken from its donor.

    `vertices` is a (V, 3) head of the `model`, in mm and in any pose, and so is the result.
    `donors` maps a feature, such as "nose", to another such head. The feature "head" is the outline
    around the others. `amount` is the share of the change to make. Raises HeadMorphError if a head
    does not suit the model, or a feature is unknown.
    """
    head = Upright.of(model, vertices)
    upright = {name: Upright.of(model, donor).shape for name, donor in donors.items()}
    base = head.shape
    if WHOLE in upright:
        base = upright.pop(WHOLE)
        own = {name: head.shape for name in features_of(model).names if name != WHOLE}
        upright = own | upright
    return vertices + _finite(amount) * head.posed(_grafted(model, base, upright) - head.shape)


def caricature(
    model: MorphableModel,
    vertices: Floats,
    factor: float = 1.5,
    *,
    feature: str | None = None,
    character: Character = USUAL,
) -> Floats:
    """Return the head's vertices, with its differences from the average scaled by `factor`.

    `vertices` is a (V, 3) head of the `model`, in mm and in any pose, and so is the result. The
    average is that of its `character`. A factor of 0 resets the head, and -1 gives its anti-face.
    With a `feature`, such as "nose", only that part changes. Raises HeadMorphError if the head does
    not suit the model, or the feature is unknown.
    """
    adult = recast(model, vertices, character, USUAL)
    scaled = morph(model, adult, model.mean, 1.0 - factor, feature=feature)
    scaled = recast(model, scaled, USUAL, character)
    return scaled if 0.0 <= factor <= 1.0 else _sound(model, vertices, scaled, character)


def randomise(
    model: MorphableModel,
    vertices: Floats,
    rng: np.random.Generator,
    strength: float = 1.0,
    *,
    feature: str | None = None,
    character: Character = USUAL,
) -> Floats:
    """Return the head's vertices, changed towards a random person who is drawn with `rng`.

    `vertices` is a (V, 3) head of the `model`, in mm and in any pose, and so is the result. At
    `strength` 0 the head stays itself, and at 1 it is a stranger of the same `character`. Its
    detail is kept. With a `feature`, such as "nose", only that part changes. Raises HeadMorphError
    if the strength is negative, or the feature is unknown.
    """
    if _finite(strength) < 0.0:
        raise HeadMorphError(f"The strength must be 0 or more, not {strength}.")
    adult = recast(model, vertices, character, USUAL)
    # Blended so, a member of the population stays one however often it is randomised.
    head = Upright.of(model, adult)
    own, kept = model.coefficients(head.shape), np.sqrt(max(1.0 - strength**2, 0.0))
    drawn = kept * own + strength * draw_coefficients(model, rng, character)
    change = with_fair_lips(model, model.instance(drawn - own) - model.mean)
    stranger = morph(model, adult, adult + head.posed(change), feature=feature)
    return _sound(model, vertices, recast(model, stranger, USUAL, character), character)


def _sound(model: MorphableModel, before: Floats, after: Floats, character: Character) -> Floats:
    head = Upright.of(model, before, character)
    upright = head.shape + (after - before) @ np.linalg.inv(head.rotation).T
    return after + head.posed(made_sound(model, head.shape, upright) - upright)


def components_of(model: MorphableModel, vertices: Floats) -> Floats:
    """The head's coefficients, in standard deviations."""
    return model.coefficients(Upright.of(model, vertices).shape)


def with_components(model: MorphableModel, vertices: Floats, coefficients: Floats) -> Floats:
    """The head with other coefficients, and with all that the model cannot express."""
    head = Upright.of(model, vertices)
    change = model.instance(coefficients - model.coefficients(head.shape)) - model.mean
    return vertices + head.posed(change)


def _grafted(model: MorphableModel, base: Floats, donors: Mapping[str, Floats]) -> Floats:
    if not donors:
        return base
    features = [features_of(model)[name] for name in donors]
    weights = np.array([feature.weights for feature in features])
    # Where features overlap, one that is at full strength wins, and the sum never passes 1.
    odds = weights / (1.0001 - weights)
    shares = odds / np.maximum(odds.sum(axis=0), 1e-12) * (1.0 - np.prod(1.0 - weights, axis=0))
    offsets = [f.in_place(donor - base) for f, donor in zip(features, donors.values(), strict=True)]
    return base + np.einsum("fv,fvd->vd", shares, offsets)


def _finite(amount: float) -> float:
    if not np.isfinite(amount):
        raise HeadMorphError(f"The amount must be a finite number, not {amount}.")
    return amount
