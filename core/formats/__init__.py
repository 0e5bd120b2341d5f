"""Reading and writing meshes, landmarks and model files."""
