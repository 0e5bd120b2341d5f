"""Fitting the model to photographs, and colouring it from them."""
