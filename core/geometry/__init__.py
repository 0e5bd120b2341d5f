"""Meshes, transforms, closest points and rasterising. Knows nothing about heads."""
