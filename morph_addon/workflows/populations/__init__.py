"""Generating groups of heads, and measuring and comparing them."""
