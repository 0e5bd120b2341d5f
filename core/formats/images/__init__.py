"""Photos and textures in files, and what their EXIF says."""
