"""Pins: where points of a mesh are in a camera's picture."""
