"""Arrays, materials and objects to and from Blender. Knows nothing about heads."""
