"""A shape key from another scan of a head's person. `pipeline.py` is the way in."""

from .pipeline import ScanKey, scan_key_steps

__all__ = ["ScanKey", "scan_key_steps"]
