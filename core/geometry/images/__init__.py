"""Between space and pictures: cameras, rasters, sampling, colours, shading and optical flow."""
