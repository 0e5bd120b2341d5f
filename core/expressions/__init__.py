"""Expression transfer: a model's expressions, suited to one head's lids and lips."""

from .lids import is_blink, shutting
from .transfer import adapt_expressions, expression_transfer_steps

__all__ = ["adapt_expressions", "expression_transfer_steps", "is_blink", "shutting"]
