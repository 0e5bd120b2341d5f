"""A package each, with its properties, operators and panel. None imports another."""
