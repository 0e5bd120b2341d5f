"""Correcting a fit: pins, curves, frozen and relaxed vertices, and the refit."""
