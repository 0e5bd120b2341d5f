"""A take from a clip of a face. `pipeline.py` is the way in."""
