"""Measuring heads, and reshaping them by their measurements (Zhang and Prakash)."""
