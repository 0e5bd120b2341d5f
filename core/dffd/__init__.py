"""Dirichlet free-form deformation: natural-neighbour coordinates and control meshes."""
