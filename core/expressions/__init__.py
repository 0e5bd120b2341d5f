"""What moves on a head: expressions suited to its lids and lips, its eyeballs, and its bones."""

from .blinks import shutting
from .clearance import cleared, cleared_key, intrusion, seated
from .correctives import CORRECTIVES, corrective_weights
from .derived import derived_keys
from .examples import personalised, split_sides
from .eyeballs import (
    Eye,
    deepened,
    eyes_of,
    is_plain_ball,
    relined,
    seating_steps,
    usual_spheres,
    with_eyeballs,
    with_seated_components,
)
from .lids import LID_CLEARANCE, ball_sphere, eye_sphere, is_blink, lid_rims
from .neutral import blend, is_signed, local_motion, neutral_shape, neutraliser, still_shown
from .poses import EMOTIONS, VISEMES
from .skeleton import (
    BODY,
    EYE_BONES,
    Bone,
    bone_weights,
    bones_of,
    can_be_rigged,
    skin_weights,
    strongest_weights,
)
from .teeth import lip_lifts, mouth_of
from .transfer import (
    adapt_expressions,
    check_has_expressions,
    expression_transfer_steps,
    touching_lips,
)

__all__ = [
    "BODY",
    "CORRECTIVES",
    "EMOTIONS",
    "EYE_BONES",
    "LID_CLEARANCE",
    "VISEMES",
    "Bone",
    "Eye",
    "adapt_expressions",
    "ball_sphere",
    "blend",
    "bone_weights",
    "bones_of",
    "can_be_rigged",
    "check_has_expressions",
    "cleared",
    "cleared_key",
    "corrective_weights",
    "deepened",
    "derived_keys",
    "expression_transfer_steps",
    "eye_sphere",
    "eyes_of",
    "intrusion",
    "is_blink",
    "is_plain_ball",
    "is_signed",
    "lid_rims",
    "lip_lifts",
    "local_motion",
    "mouth_of",
    "neutral_shape",
    "neutraliser",
    "personalised",
    "relined",
    "seated",
    "seating_steps",
    "shutting",
    "skin_weights",
    "split_sides",
    "still_shown",
    "strongest_weights",
    "touching_lips",
    "usual_spheres",
    "with_eyeballs",
    "with_seated_components",
]
