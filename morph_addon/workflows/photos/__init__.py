"""Pins in cameras' pictures, and a head from photos, each of which is such a camera."""
