"""Expression transfer: a model's expressions, suited to one head's lids and lips."""

from .lids import is_blink, lid_rims, shutting
from .neutral import blend, neutral_shape, still_shown
from .transfer import adapt_expressions, expression_transfer_steps, touching_lips

__all__ = [
    "adapt_expressions",
    "blend",
    "expression_transfer_steps",
    "is_blink",
    "lid_rims",
    "neutral_shape",
    "shutting",
    "still_shown",
    "touching_lips",
]
