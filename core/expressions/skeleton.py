"""A head's bones and their skin weights. Shapes are in the model's frame, in mm."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from ..geometry import Floats, dot, edge_distances, lengths, smoothstep
from ..model import MorphableModel, derived, neckline_of, outer_skin, piece_means, welded
from ..runtime import HeadMorphError
from .eyeballs import eyes_of
from .lids import ball_sphere

BODY = "body"  # among the weights: the share of the neck's base that belongs to what carries it
EYE_BONES = {"l": "eye.L", "r": "eye.R"}
_NEEDED = ("t_l", "t_r", "gn", "go_l", "go_r", "en_l", "en_r", "ex_l", "ex_r")
# From between the tragions, on a head of the usual size: the joints of the skull and of the jaw,
# the base of the neck (about the seventh vertebra), and the crown.
_SKULL_MM, _HINGE_MM = np.array([0.0, 12.0, -24.0]), np.array([0.0, -9.0, -9.0])
_NECK_MM, _CROWN_MM = np.array([0.0, 30.0, -120.0]), np.array([0.0, 12.0, 125.0])
_EYE_BEHIND_MM = 9.0  # the middle of its corners, where a model has no eyeball
_EYE_BONE_MM, _TARGET_MM = 25.0, 350.0
# The head's weight fades below a line from under the chin and the jaw's angle to the nape.
_UNDER_JAW_MM, _NAPE_MM, _NECK_BLEND_MM = ((0.0, -6.0), (0.0, -12.0)), (90.0, -20.0), 60.0
_BODY_BLEND_MM = (-25.0, -58.0)  # from that line: where the body's share begins, and is whole
_NEAR_HINGE_MM = 25.0  # there the skin moves too little to tell how far it follows the jaw
_JAW_SHARES, _SMOOTHING_PASSES = (0.02, 0.97), 2  # of the chin's turn: none, and all
_SOLID_SPREAD = 0.2  # a loose piece whose weights differ less than this moves as one
# The lids take this much of an eye's turn, and the skin within so many mm of them a little.
_LID_SHARE, _LID_REACH_MM = 0.3, 13.0
_LEAST_WEIGHT = 0.004  # about what 8 bits can hold
_MOST_BONES = 4  # for a vertex, in game engines


@dataclass(frozen=True, eq=False)
class Bone:
    """A bone at rest.

    Its X axis is the head's, so that a positive turn about that axis nods, or opens the jaw.
    """

    head: Floats
    tail: Floats
    parent: str = ""
    deforms: bool = True


def bones_of(model: MorphableModel, shape: Floats) -> dict[str, Bone]:
    """The bones of a head by name, parents first. `gaze` points at `eye_target`, and both eyes turn
    as it does.

    Only a head on a body has a bone BODY.
    """
    at = _landmarks(model, shape)
    usual = _landmarks(model, model.mean)
    size = float(lengths(at["t_l"] - at["t_r"]) / lengths(usual["t_l"] - usual["t_r"]))
    ears, ahead = (at["t_l"] + at["t_r"]) / 2, size * np.array([0.0, -_EYE_BONE_MM, 0.0])
    neck, skull, hinge, crown = ears + size * np.array([_NECK_MM, _SKULL_MM, _HINGE_MM, _CROWN_MM])
    eyes = dict[str, Bone]()
    for side, name in EYE_BONES.items():
        centre: Floats = (at[f"en_{side}"] + at[f"ex_{side}"]) / 2 + [
            0.0,
            size * _EYE_BEHIND_MM,
            0.0,
        ]
        if (ball := model.parts.get(f"eye_{side}")) is not None:
            centre = ball_sphere(model, shape, ball)[0]
        eyes[name] = Bone(centre, centre + ahead, "head")
    between = np.mean([eye.head for eye in eyes.values()], axis=0)
    target = between + ahead * _TARGET_MM / _EYE_BONE_MM
    root = {BODY: Bone(2.0 * neck - skull, neck)} if neckline_of(model) else {}
    return {
        **root,
        "neck": Bone(neck, skull, BODY),
        "head": Bone(skull, crown, "neck"),
        "jaw": Bone(hinge, np.array([hinge[0], *at["gn"][1:]]), "head"),
        **eyes,
        "gaze": Bone(between, between + ahead, "head", deforms=False),
        "eye_target": Bone(target, target + ahead, "head", deforms=False),
    }


@derived
def skin_weights(model: MorphableModel) -> dict[str, Floats]:
    """The (V,) skin weights of each deforming bone, and of BODY. They sum to 1, with four at most
    on a vertex.

    The jaw has none if the model has no `jawOpen` to tell its lips apart.
    """
    if (surface := welded(model)) is not model:
        return {name: own[model.welding.numbers] for name, own in skin_weights(surface).items()}
    at, (_, y, z) = _landmarks(model, model.mean), model.mean.T
    ears = (at["t_l"] + at["t_r"]) / 2
    line = np.array([at["gn"], at["go_l"], ears])[:, 1:] + [*_UNDER_JAW_MM, _NAPE_MM]
    heights = np.where(outer_skin(model), z - np.interp(y, *line.T), 0.0)
    if neckline := neckline_of(model):  # a raised arm is as high, and loose parts go as it does
        is_body = (neckline.shares < 1.0) & model.loose
        heights = np.where(is_body, z - np.interp(y, *line.T), heights)
        heights[neckline.shares == 0.0] = -2.0 * _NECK_BLEND_MM
    ramp = (1.0 + heights / _NECK_BLEND_MM).clip(0.0, 1.0)
    # A whole smoothstep is so steep in the middle that the throat folds in a nod.
    skull, body = (ramp + smoothstep(ramp, 0.0, 1.0)) / 2, smoothstep(heights, *_BODY_BLEND_MM)
    jaw = _jaw_shares(model, at) * smoothstep(skull, 0.0, 0.6)
    eyes = _eye_shares(model)
    free = 1.0 - sum(eyes.values())
    rest = free * (1.0 - jaw)
    weights = {
        "neck": rest * (1.0 - skull) * (1.0 - body),
        "head": rest * skull,
        "jaw": free * jaw,
        **eyes,
        BODY: rest * (1.0 - skull) * body,
    }
    table = np.array(list(weights.values()))
    table *= (table > _LEAST_WEIGHT) & (table >= np.sort(table, axis=0)[-_MOST_BONES])
    return dict(zip(weights, table / table.sum(axis=0), strict=True))


def bone_weights(model: MorphableModel, names: Mapping[str, str]) -> dict[str, Floats]:
    """The (V,) skin weights of a rig's bones. `names` has the name of the bone in each role.

    With no body, the neck takes the body's share. The head takes that of any other missing bone.
    """
    weights = dict[str, Floats]()
    for role, own in skin_weights(model).items():
        if name := names.get(role) or names.get("neck" if role == BODY else "head"):
            weights[name] = weights.get(name, 0.0) + own
    return weights


def strongest_weights(table: Floats) -> Floats:
    """The (N, bones) weights with four at most on a vertex, which sum to 1."""
    if table.shape[1] > _MOST_BONES:
        table = table * (table > np.sort(table, axis=1)[:, [-_MOST_BONES - 1]])
    return table / table.sum(axis=1, keepdims=True)


def can_be_rigged(model: MorphableModel) -> bool:
    return all(name in model.landmarks for name in _NEEDED)


def _landmarks(model: MorphableModel, shape: Floats) -> dict[str, Floats]:
    if missing := [name for name in _NEEDED if name not in model.landmarks]:
        raise HeadMorphError(
            f"The model has no landmarks {', '.join(missing)} to place the bones by. Fit a starter "
            "head to this one, and rig that."
        )
    return model.locate_landmarks(shape)


def _jaw_shares(model: MorphableModel, at: dict[str, Floats]) -> Floats:
    """The (V,) share of a turn about the hinge that each vertex makes in `jawOpen`."""
    if "jawOpen" not in model.expressions:
        return np.zeros(len(model.mean))
    swings = np.cross([1.0, 0.0, 0.0], model.mean - (at["t_l"] + at["t_r"]) / 2 - _HINGE_MM)
    turns = dot(model.expressions["jawOpen"], swings) / (dot(swings, swings) + _NEAR_HINGE_MM**2)
    turns /= turns[list(model.landmarks["gn"].vertices)].mean()
    for _ in range(_SMOOTHING_PASSES):
        turns = (turns + model.neighbour_mean @ turns) / 2
    shares = ((turns - _JAW_SHARES[0]) / (_JAW_SHARES[1] - _JAW_SHARES[0])).clip(0.0, 1.0)
    means = piece_means(model, shares)
    is_solid = model.loose & (piece_means(model, (shares - means) ** 2) < _SOLID_SPREAD**2)
    return np.where(is_solid, means > 0.25, shares)


def _eye_shares(model: MorphableModel) -> dict[str, Floats]:
    mean, shares = model.mean, {name: np.zeros(len(model.mean)) for name in EYE_BONES.values()}
    for eye in eyes_of(model):
        # Both lids take the same, so that a blink stays shut. Their corners are anchored.
        from_rims = edge_distances(mean, model.polygons.triangles, eye.rims)
        corners = mean[eye.upper[[0, -1]], 0]
        across = np.abs(mean[:, 0] - corners.mean()) / (np.ptp(corners) / 2)
        near = smoothstep(from_rims, _LID_REACH_MM, 0.0) * smoothstep(across, 1.2, 0.2)
        shares[EYE_BONES[eye.side]] = _LID_SHARE * near
    for side, name in EYE_BONES.items():
        shares[name][model.parts.get(f"eye_{side}", [])] = 1.0
    return shares
