"""Reshaping a head by its measurements, its landmarks, or other heads."""
