"""Between space and pictures: cameras, rasters, shading and optical flow."""
