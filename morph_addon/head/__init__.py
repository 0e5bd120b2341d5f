"""A head object: its model, reading it, writing it, and what belongs to it in the scene."""
