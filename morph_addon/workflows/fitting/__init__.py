"""Fitting a head to a scan in the scene."""
