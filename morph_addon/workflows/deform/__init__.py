"""Deforming any mesh with a free-form control mesh."""
