"""The morphable model, and how one is built from examples."""
